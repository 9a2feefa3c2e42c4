// What the bind files share: scopes, chained from a subquery out to the statement.
#pragma once

#include "sql/bind/scope.h"
#include "sql/tree/make.h"

// ---- expr.c

void bind_expr(Scope *scope, Expr **place);
void bind_exprs(Scope *scope, Vec exprs);
// Binds a select list, with stars expanded and every column named.
void bind_targets(Scope *scope, Vec *targets);
const char *bind_column_name(Arena *arena, const Expr *expr);
// The columns of a composite type, or NULL if it is not known to be one.
const Vec *bind_composite_columns(const Binder *binder, const Type *type);

// ---- from.c

void bind_from(Scope *scope, Vec from);
void bind_relation(Scope *scope, Range *range);

// ---- function.c

void bind_function_range(Scope *scope, Range *range);

// ---- query.c

// `cte` is the one that this query defines, or NULL.
void bind_subquery(Binder *binder, Scope *parent, Query *query, Cte *cte);
// The CTE that this name means here, bound as far as needed; or NULL.
Cte *bind_find_cte(Scope *scope, const char *name);

// ---- select.c

void bind_select(Scope *scope, Query *query);
// ORDER BY, LIMIT and OFFSET.
void bind_order_and_limit(Scope *scope, Query *query);

// ---- write.c

void bind_write(Scope *scope, Query *query);
