// Gives every expression of a bound query its PostgreSQL type, and writes out as casts the
// conversions that PostgreSQL would make. An untyped constant stays untyped, inside its cast.
// What has no row in routines.h is refused. It may run again on a tree that was changed.
#pragma once

#include "sql/dialect/common/translation.h"

void typing_query(Translation *t, Query *query);
// The expression's `type` stays NULL if it is an untyped constant or parameter.
void typing_expr(Translation *t, Expr **place);
// Converts a typed expression to `type`, as `context` (such as "WHERE") would, or fails.
void typing_coerce(Translation *t, Expr **place, const Type *type, const char *context);
// Converts typed expressions to their common type, and returns it. `places` is of Expr *.
const Type *typing_unify(Translation *t, Vec places, const char *context);
// Types each of them, and takes an untyped one for text.
void typing_keys(Translation *t, Vec exprs);

// Of a typed query.
const Type *typing_target_type(const Query *query, int index);
