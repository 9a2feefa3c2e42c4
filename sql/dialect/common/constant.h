// Recognises constants. Typing wraps most of them in a cast, so these functions look through casts.
#pragma once

#include "sql/tree/tree.h"

// Returns the expression inside any number of casts.
const Expr *constant_without_casts(const Expr *expr);

// Returns the text of a string or number, or NULL for anything else.
const char *constant_text(const Expr *expr);

// Whether the expression is NULL, a boolean, a number or a string.
bool constant_is_literal(const Expr *expr);
