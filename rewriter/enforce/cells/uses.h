// Refuses each use of a column whose answer does not follow from the cells, with a hint that says
// what does. A key may be used anywhere. A total may stand only in the argument of sum, avg or
// count, in a *term*: bare, multiplied by something that has no total, or as a result of a CASE.
//
// A subquery may pass on a term, or any plain column. That is no use yet:
//
//     SELECT sum(x) FROM (SELECT item, cost * 2 AS x FROM r) q       is allowed
//     SELECT max(x) FROM (SELECT item, cost * 2 AS x FROM r) q       is refused
#pragma once

#include "rewriter/enforce/cells/scan.h"

void uses_check(Cells *cells, Query *statement);
// Refuses the statement because of `why`, with the hint that lists the policy's keys and totals.
void uses_refuse(Enforcer *e, const Policy *policy, int position, const char *why);

// Whether the expression is a term. Call it once uses_check() has passed.
bool uses_is_term(Cells *cells, const Expr *expr);
// Whether an argument of a CASE is one of its results.
bool uses_is_result(const Expr *choice, int index);
// Whether the node is a call of one of these built-in aggregates, and has no window.
bool uses_is_aggregate(const Expr *call, const char *names);
// Whether each row of the query comes from one row of its FROM, or of a side of its UNION ALL.
bool uses_keeps_rows(const Query *query);
// What makes the rows of the block, or those that it aggregates, depend on which of several equal
// rows is which: "LIMIT", "a window function" and so on. NULL if nothing does.
const char *uses_tells_rows_apart(const Query *query);
