// Prints a reshaped and typed tree in the engine's SQL.
//
// FROM items are named t1, t2..., and the columns of queries c1, c2..., so that the client's
// aliases cannot be misread by the engine:
//
//     SELECT s.n FROM (SELECT id AS n FROM users) s
//     SELECT t1.c1 AS o1 FROM (SELECT t2."id" AS c1 FROM "public"."users" AS t2) AS t1
#pragma once

#include "sql/dialect/common/translation.h"

// Returns the SQL for a whole statement, or NULL on error.
const char *emit_statement(Translation *t, Query *query);

// Returns the SQL for a typed expression that has no subquery, or NULL on error.
const char *emit_expression(Translation *t, Expr *expr);
