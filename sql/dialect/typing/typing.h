// Gives every expression of a bound query its PostgreSQL type, and writes out as casts the
// conversions that PostgreSQL would make silently. The engine's own rules then never apply:
//
//     int_column + 1.5        CAST(int_column AS numeric) + 1.5
//     day > '2024-01-01'      day > CAST('2024-01-01' AS date)
//
// A function or operator that routines.h does not list is refused. Errors are left in `t->error`.
// Typing may run again on a tree that has been changed.
//
// expr.c and query.c implement this. expr.c calls back only through typing_query() and
// typing_target_type(), for subqueries.
#pragma once

#include "sql/dialect/common/translation.h"

void typing_query(Translation *t, Query *query);

// Types an expression, and may replace it. Its `type` stays NULL if it is a string, NULL or
// parameter whose type must come from where it is used.
void typing_expr(Translation *t, Expr **place);

// Converts a typed expression to `type` if PostgreSQL would do so implicitly. Otherwise it sets an
// error that names the `context`, such as "WHERE".
void typing_coerce(Translation *t, Expr **place, const Type *type, const char *context);
// Converts typed expressions to their common type, and returns it. `places` is of Expr *.
const Type *typing_unify(Translation *t, Vec places, const char *context);

// Types the keys of a clause such as GROUP BY. A key that has no type of its own becomes text.
void typing_keys(Translation *t, Vec exprs);

// Returns the type of an output column of a typed query.
const Type *typing_target_type(const Query *query, int index);
