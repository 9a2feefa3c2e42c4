// Reads the input of a grouping a second time, from within a verdict, for recount.h. That must give
// the same rows, and should cost no more than the first time.
#pragma once

#include "rewriter/enforce/provenance/flow.h"

// Writes MATERIALIZED on the CTEs that are so because several ranges read them. A copy may have one
// reader. Merged into that, it could compute a column, and fail, for rows that the CTE leaves out.
void reread_mark_shared_ctes(Enforcer *e, Query *statement);

// Whether the query, with the CTEs that it uses, reads no outer column and no recursive CTE.
bool reread_stands_alone(Enforcer *e, const Query *query);

// Follows one slot that is not flat from `flow`, which is that of `block`, down to its only merge,
// and changes `slots` to those of the merge's child. Returns NULL if the slot passes a union or
// several merges, or if the input should not be read again.
Flow *reread_find_grouping(Enforcer *e, const Query *block, Flow *flow, Slots *slots);

// Returns SELECT <columns> FROM <the grouping's FROM> WHERE <its WHERE>, as a fence. It has copies
// of the CTEs that it uses, so it can stand anywhere, and changes no plan of theirs.
Query *reread_input(Enforcer *e, const Query *grouping, Vec columns);
