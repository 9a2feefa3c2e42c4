// Rewrites a query, without changing its result, until witnesses move only through joins, GROUP BY,
// UNION ALL and subqueries in FROM. Those are what provenance/flow.h can follow. Any other
// construct that reads a source becomes a checkpoint.
//
//     subqueries in expressions              joins or checkpoints      sublink.h, semijoin.h
//     DISTINCT, UNION, INTERSECT, EXCEPT     UNION ALL and GROUP BY    setop.h
//     windows, recursion, collections        checkpoints               checkpoint.h
//
// antijoin.h, prefilter.h and paging.h keep the plans that the backend would have chosen for some
// common subqueries.
//
// The other files of this folder call back into this one for each query that they find nested.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Returns the query, or one that takes its place and has the same columns.
Query *normalise_query(Enforcer *e, Query *query);
// These normalise the CTEs of a query, or one CTE. Each is done only once, which under RECURSIVE
// may be ahead of its turn, when an earlier CTE uses it.
void normalise_ctes(Enforcer *e, const Query *query);
void normalise_cte(Enforcer *e, Cte *cte);
// Turns a VALUES of one row into a SELECT.
Query *normalise_single_row(Query *values);
