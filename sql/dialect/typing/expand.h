// Replaces an expression by simpler ones, so that fewer constructs need a spelling on each engine.
// Each function returns the replacement, not yet typed, or NULL to leave the expression as it is.
#pragma once

#include "sql/dialect/common/translation.h"

// Replaces syntax that is short for something else, before it is typed. For example:
//
//     x BETWEEN a AND b           x >= a AND x <= b
//     CASE x WHEN 1 THEN ...      CASE WHEN x = 1 THEN ...
//     (a, b) < (c, d)             a < c OR (a = c AND b < d)
//     x = ANY ('{1,2}')           x IN ('1', '2')
//     CURRENT_DATE                CAST(now() AS date)
Expr *expand_form(Translation *t, Expr *expr);

// Replaces a call that has been typed. Most such calls, like version(), describe the session, which
// only the proxy knows about, and become constants.
Expr *expand_call(Translation *t, Expr *expr);
