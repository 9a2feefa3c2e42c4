// Builds checkpoints (docs/verdicts.md, "Checkpoints"). Rows that shape a result without being its
// witnesses, such as those under NOT EXISTS, are judged as if they were output. A violation there
// ends the statement.
#pragma once

#include "rewriter/enforce/common/stop.h"

// Takes a normalised query, and returns one with the same columns that checks each row before
// anything outside sees it:
//     SELECT a FROM (SELECT a, <verdict> v FROM ... OFFSET 0) q WHERE v::bool OFFSET 0
Query *checkpoint_guard(Enforcer *e, Query *query, Construct construct);
// For a caller that acts on the verdict itself. Returns the query, or one around it, with the
// verdict as its last column. Returns NULL if no row can violate.
Query *checkpoint_judge(Enforcer *e, Query *query, Construct construct);
// Like checkpoint_guard(), for a recursive term under SEARCH or CYCLE, which allow no block around
// it. The check becomes a part of the first column, so it runs only if that column is computed. In
// a recursive CTE all columns are.
Query *checkpoint_guard_in_place(Enforcer *e, Query *query, Construct construct);

// Refuses the statement if the query's rows have a source of a policy with several. Call it where
// `construct` puts values of different rows side by side, since each row is judged by itself.
void checkpoint_refuse_mixing(Enforcer *e, Query *query, const char *construct);
