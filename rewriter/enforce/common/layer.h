// Putting one query block around another, and passing values from one to the next.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// SELECT <the first `width` columns> FROM (inner), in the same order.
Query *layer_wrap(Enforcer *e, Query *inner, int width);
// The range that a query from layer_wrap() reads.
Range *layer_range(const Query *outer);
// A copy of a target's expression.
Expr *layer_target(Enforcer *e, const Query *query, int index);

// Makes `expr` one more column of the query, and returns its index. For a set operation `expr` is
// from layer_branches(). A NULL `expr` is SQL's NULL, of `type` if that is known.
int layer_export(Enforcer *e, Query *query, Expr *expr, const Type *type);
// A value that differs between the two sides of a set operation. Either may be NULL.
Expr *layer_branches(Enforcer *e, Expr *left, Expr *right);
Expr *layer_null(Enforcer *e, const Type *type);

// Moves FROM and WHERE into a subquery that passes on the columns in use, and returns its range.
//     SELECT f(a) FROM t WHERE p   ->   SELECT f(q.a) FROM (SELECT a FROM t WHERE p) q
Range *layer_push_down_from(Enforcer *e, Query *query);

// Rewrites expressions so that they read the columns of `leaves` through `through`, whose query
// gets the targets for it.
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
// Whether evaluating it twice in one statement is sure to give the same rows.
bool layer_is_repeatable(Enforcer *e, const Query *query);
// The same, but blocks that choose among their rows are marked for rejoin_break_ties().
bool layer_make_repeatable(Enforcer *e, Query *query);
// Whether the block's own expressions call a window function, or one that returns a set.
bool layer_has_window(const Query *query);
bool layer_returns_sets(const Query *query);
// Whether it has LIMIT, OFFSET or DISTINCT ON, and so chooses among its rows.
bool layer_chooses_rows(const Query *query);
bool layer_has_grouping_sets(const Query *query);
// Whether it is a column that an index can find rows by, through any plain subqueries.
bool layer_is_indexed(const Expr *expr);

// (SELECT true), for a join to start from.
Range *layer_one_row(Enforcer *e);
// A range with `count` rows, to repeat each row of what it is joined to.
Range *layer_repeat(Enforcer *e, Expr *count);
