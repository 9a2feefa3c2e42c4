#pragma once

#include "sql/tree/tree.h"

const Expr *constant_without_casts(const Expr *expr);
// The text of a string or number, through any casts. NULL for anything else.
const char *constant_text(const Expr *expr);
// Whether it is a constant or NULL, through any casts.
bool constant_is_literal(const Expr *expr);
