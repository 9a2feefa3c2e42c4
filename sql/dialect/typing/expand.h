// Says an expression with simpler ones, so that fewer need a spelling on each engine. Each function
// returns what stands in its place, not yet typed, or NULL to leave it.
#pragma once

#include "sql/dialect/common/translation.h"

// BETWEEN, a simple CASE, rows that are compared, ANY over a constant array, keywords.
Expr *expand_form(Translation *t, Expr *expr);
// A typed call. Most of these are questions about the session, which the engine cannot answer.
Expr *expand_call(Translation *t, Expr *expr);
