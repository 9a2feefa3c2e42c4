// Checkpoints (section 7 of the contract): rows that shape a result without being its witnesses
// are judged as if they were output, and a violation ends the statement.
#pragma once

#include "rewriter/enforce/common/stop.h"

// Takes a normalised query, and returns one with the same columns that checks each row before
// anything outside sees it:
//     SELECT a FROM (SELECT a, <verdict> v FROM ... OFFSET 0) q WHERE v::bool OFFSET 0
Query *checkpoint_guard(Enforcer *e, Query *query, Construct construct);
// For a caller that acts on the verdict itself: the same query, or one around it, with the verdict
// as its last column. NULL if no row can violate.
Query *checkpoint_judge(Enforcer *e, Query *query, Construct construct);
// The same with no block around it, which SEARCH and CYCLE forbid. The check is a part of the first
// column, so it holds only where all columns are computed, as in a recursive CTE.
Query *checkpoint_guard_in_place(Enforcer *e, Query *query, Construct construct);
