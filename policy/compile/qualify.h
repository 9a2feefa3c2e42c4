// Gives every function, operator, type and collation in a bound expression the schema that the
// administrator meant, so that no client's search path has a say. Doing it twice changes nothing.
#pragma once

#include "policy/compile/compilation.h"

bool qualify_expr(Compilation *compilation, Expr **expr);
