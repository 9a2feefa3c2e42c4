// Prints a reshaped and typed tree in the engine's SQL. Ranges are called t1, t2..., and the
// columns of queries c1, c2..., so the only names of the client's in it are those of the catalog.
#pragma once

#include "sql/dialect/common/translation.h"

// NULL on error.
const char *emit_statement(Translation *t, Query *query);

const char *emit_expression(Translation *t, Expr *expr);
