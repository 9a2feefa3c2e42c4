// Puts one query block around another, passes values from the inner one to the outer one, and tests
// the form of a block. A block is one SELECT, without its subqueries.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Returns SELECT <the first `width` columns> FROM (inner). The rows keep their order.
Query *layer_wrap(Enforcer *e, Query *inner, int width);
// The range that a query from layer_wrap() reads.
Range *layer_range(const Query *outer);
// A copy of a target's expression.
Expr *layer_target(Enforcer *e, const Query *query, int index);

// Adds `expr` to the query as one more column, and returns its index. For a set operation, `expr`
// must come from layer_branches(). A NULL `expr` stands for SQL's NULL, of `type` if that is known.
int layer_export(Enforcer *e, Query *query, Expr *expr, const Type *type);
// Pairs a value for the left side of a set operation with one for the right. Either may be NULL.
Expr *layer_branches(Enforcer *e, Expr *left, Expr *right);
// SQL's NULL, cast to `type` if that is known.
Expr *layer_null(Enforcer *e, const Type *type);

// Moves FROM and WHERE into a subquery that passes on the columns in use, and returns its range.
//     SELECT f(a) FROM t WHERE p   ->   SELECT f(q.a) FROM (SELECT a FROM t WHERE p) q
Range *layer_push_down_from(Enforcer *e, Query *query);

// The state of a walk that redirects columns after their FROM list has moved into the subquery
// `inner`. Each column of that list is added to the subquery, and read through its range `through`.
typedef struct Rewiring {
    Enforcer *e;
    Query *inner;
    Range *through;
    Map leaves, columns;
} Rewiring;

Rewiring layer_rewiring(Enforcer *e, Vec from, Query *inner, Range *through);
// A Walker's callback, with a Rewiring as its data.
WalkStep layer_rewire(Expr **place, void *data);

// The columns in a query whose ranges are defined outside it. Of Expr.
Vec layer_outer_columns(Enforcer *e, const Query *query);
// Whether the block's own expressions call a window function, or one that returns a set.
bool layer_has_window(const Query *query);
bool layer_returns_sets(const Query *query);
// Whether it has LIMIT, OFFSET or DISTINCT ON, and so chooses among its rows.
bool layer_chooses_rows(const Query *query);
// Whether it has LIMIT 0 or 1. The literal is pinned, since the rewrite depends on its value.
bool layer_has_limit_one(const Query *query);
bool layer_has_grouping_sets(const Query *query);
// Whether the expression is an indexed column of a table, directly or through subqueries that the
// planner can flatten.
bool layer_is_indexed(const Expr *expr);

// (SELECT true), for a join to start from.
Range *layer_one_row(Enforcer *e);
// A range with `count` rows, to repeat each row of what it is joined to.
Range *layer_repeat(Enforcer *e, Expr *count);
// Whether an item of the block's FROM is a recursive CTE.
bool layer_reads_recursion(Enforcer *e, const Query *block);
