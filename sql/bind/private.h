// The functions with which the binder's files bind the parts of a tree.
//
// The calls go down from query.c through select.c and write.c, then from.c and function.c, to
// expr.c. There are two ways back up: bind_subquery() for a nested query, and bind_find_cte() for a
// CTE that is used before it has been bound.
#pragma once

#include "sql/bind/scope.h"
#include "sql/tree/make.h"

// ---- expr.c

// Binds an expression, and may replace it. A NULL expression is left alone.
void bind_expr(Scope *scope, Expr **place);
void bind_exprs(Scope *scope, Vec exprs);
// Binds a select list, with stars expanded and every column named.
void bind_targets(Scope *scope, Vec *targets);

// Returns the name that PostgreSQL gives to an output column that has no alias.
const char *bind_column_name(Arena *arena, const Expr *expr);
// The columns of a composite type, or NULL if it is not known to be one.
const Vec *bind_composite_columns(const Binder *binder, const Type *type);

// ---- from.c

// Binds FROM items, and adds them to the scope.
void bind_from(Scope *scope, Vec from);

// Finds the relation that a RANGE_NAME refers to, ignoring CTEs.
void bind_relation(Scope *scope, Range *range);

// ---- function.c

void bind_function_range(Scope *scope, Range *range);

// ---- query.c

// Binds a query of any kind in a new scope inside `parent`, which may be NULL. `cte` is the CTE
// that this query defines, or NULL.
void bind_subquery(Binder *binder, Scope *parent, Query *query, Cte *cte);

// Returns the CTE that this name refers to, or NULL. It is bound first if that has not begun.
Cte *bind_find_cte(Scope *scope, const char *name);

// ---- select.c

void bind_select(Scope *scope, Query *query);

// Binds ORDER BY, LIMIT and OFFSET.
void bind_order_and_limit(Scope *scope, Query *query);

// ---- write.c

void bind_write(Scope *scope, Query *query);
