// Walks a tree, and calls back for each expression, range and query. It needs no check of depth:
// sql/parse/raw.h bounds the depth of whatever is parsed, and the guard bounds how deeply views
// nest.
#pragma once

#include "sql/tree/tree.h"

typedef enum WalkStep {
    WALK_INTO, // go on to the node's children
    WALK_PAST, // skip them
    WALK_STOP, // end the whole walk
} WalkStep;

// Each callback may be NULL, and sees a node before its children. It may change the node, or put
// another in its place: the walk then goes into the new one.
typedef struct Walker {
    WalkStep (*expr)(Expr **place, void *data);
    WalkStep (*range)(Range **place, void *data);
    WalkStep (*query)(Query *query, void *data);
    void *data;
} Walker;

// These return true if a callback stopped the walk. A CTE is walked where it is defined.
bool walk_expr(const Walker *walker, Expr **place);
bool walk_exprs(const Walker *walker, Vec exprs);
bool walk_range(const Walker *walker, Range **place);
bool walk_query(const Walker *walker, Query *query);

// These walk a node's children, without calling back for the node itself.
bool walk_expr_children(const Walker *walker, Expr *expr);
bool walk_query_children(const Walker *walker, Query *query);

// Walks a query's expressions, but not its FROM or WITH.
bool walk_query_exprs(const Walker *walker, Query *query);

// Whether `test` holds for some node in the expression, or in the query, subqueries included.
typedef bool WalkTest(const Expr *expr, const void *data);
bool walk_any(const Expr *expr, WalkTest *test, const void *data);
bool walk_query_any(const Query *query, WalkTest *test, const void *data);
bool walk_has_kind(const Expr *expr, ExprKind kind);
// Whether it uses a column of one of these ranges.
bool walk_mentions(const Expr *expr, Vec ranges);

// Whether it calls a function that may be volatile.
bool walk_is_volatile(const Expr *expr);
