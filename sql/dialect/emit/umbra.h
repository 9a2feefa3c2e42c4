// What Umbra's SQL needs beyond PostgreSQL's own spelling.
//
// Most of it concerns decimals. On Umbra's relatives a NUMERIC without a size has no decimals, and
// a quotient or an average has as few as six. So every decimal is given a size, and quotients are
// computed as doubles:
//
//     risk < 0.5         risk < CAST('0.5' AS DECIMAL(1,1))
//     cost / weight      CAST(cost * 100 AS DOUBLE PRECISION) / CAST(weight * 100 AS DOUBLE ...)
#pragma once

#include "sql/dialect/emit/emitter.h"

// Gives a size to the decimals that must have one: the statement's output, where it would be a
// double, and the columns of recursive CTEs. It does nothing on other engines.
void umbra_begin(Emitter *e);

// Returns the template (typing/routines.h) of a call, operator or cast.
const char *umbra_template(Emitter *e, Expr *expr);
