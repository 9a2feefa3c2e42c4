// Step 2: rewrites a query, with the same result, until witnesses move only through joins,
// GROUP BY, UNION ALL and subqueries in FROM. Whatever else rows can shape becomes a checkpoint.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Returns the query, or one that takes its place and has the same columns.
Query *normalise_query(Enforcer *e, Query *query);
// Each CTE is dealt with once. Under RECURSIVE, that may be when an earlier one uses it.
void normalise_ctes(Enforcer *e, const Query *query);
void normalise_cte(Enforcer *e, Cte *cte);
// Turns a VALUES of one row into a SELECT.
Query *normalise_single_row(Query *values);
