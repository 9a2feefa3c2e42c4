// Builds nodes that are already bound. Every function and operator that they name is qualified with
// pg_catalog, so that a client's own objects cannot take its place.
#pragma once

#include "sql/tree/tree.h"

Expr *make_expr(Arena *arena, ExprKind kind, Vec args);
Expr *make_null(Arena *arena);
Expr *make_bool(Arena *arena, bool value);
Expr *make_integer(Arena *arena, long long value);
Expr *make_string(Arena *arena, const char *value);
Expr *make_supplied(Arena *arena, SupplyKind kind, Vec arguments);
Expr *make_column(Arena *arena, Range *range, int index);
Expr *make_system_column(Arena *arena, Range *range, const char *name);
Expr *make_output(Arena *arena, int index);

// `left` is NULL for a prefix operator.
Expr *make_op(Arena *arena, Expr *left, const char *name, Expr *right);

// These two leave out an operand that is NULL, and return NULL if both are. Nested ones are
// flattened, which may change `left` in place.
Expr *make_and(Arena *arena, Expr *left, Expr *right);
Expr *make_or(Arena *arena, Expr *left, Expr *right);
Expr *make_not(Arena *arena, Expr *operand);
// `test` is "NULL", "NOT NULL", "TRUE", "NOT TRUE"...
Expr *make_is(Arena *arena, Expr *operand, const char *test);
// CASE WHEN condition THEN value ELSE otherwise END. A NULL `otherwise` is SQL's NULL.
Expr *make_case(Arena *arena, Expr *condition, Expr *value, Expr *otherwise);
Expr *make_cast(Arena *arena, Expr *operand, const Type *type);
Expr *make_cast_builtin(Arena *arena, Expr *operand, const char *type);
Expr *make_call(Arena *arena, const char *name, Vec args);
// An aggregate over the rows of `owner`. A NULL `arg` is `*`.
Expr *make_aggregate(Arena *arena, Query *owner, const char *name, Expr *arg);
// "COALESCE", "NULLIF", "GREATEST" or "LEAST".
Expr *make_form(Arena *arena, const char *name, Vec args);
Expr *make_sort(Arena *arena, Expr *key);
Expr *make_subquery(Arena *arena, SublinkKind kind, Query *query);

Query *make_query(Arena *arena, QueryKind kind);
// SELECT FROM range, with no targets yet. `range` may be NULL.
Query *make_select(Arena *arena, Range *range);
// Appends a target and returns its index. With a NULL name, the printer makes one up.
int make_target(Arena *arena, Query *query, Expr *expr, const char *name);
Query *make_union_all(Arena *arena, Query *left, Query *right);

Range *make_range(Arena *arena, RangeKind kind, const char *alias);
Range *make_table_range(Arena *arena, const Relation *relation, const char *alias);
Range *make_query_range(Arena *arena, Query *query, const char *alias);
Range *make_cte_range(Arena *arena, Cte *cte);
// A function in FROM with one column, of `type` if that is known.
Range *make_function_range(Arena *arena, Expr *call, const Type *type);
// A NULL `on` is true.
Range *make_join(Arena *arena, JoinKind kind, Range *left, Range *right, Expr *on);
