// Tells the type of an expression for risk.h, which must know it to call an operation safe. It
// knows more built-ins than sql/tree/infer.h does.
#pragma once

#include "sql/tree/tree.h"

#define INTEGERS "int2 int4 int8"
#define EXACT INTEGERS " numeric"
#define STRINGS "text varchar bpchar name"
#define TIMES "date time timetz timestamp timestamptz interval"

// NULL if it is not known.
const Type *results_type(Arena *arena, const Expr *expr);
// Whether it is a call of a built-in with one of these names, which spaces separate.
bool results_is_builtin(const Expr *call, const char *names);
// The x of NULLIF(x, y), or else the expression itself.
const Expr *results_past_nullif(const Expr *expr);
