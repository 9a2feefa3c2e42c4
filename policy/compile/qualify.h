// Gives every function, operator, type and collation in a bound expression the schema that the
// administrator meant, so that a client's search path cannot change what a constraint means:
//
//     lower(a) = b      becomes      pg_catalog.lower(a) OPERATOR(pg_catalog.=) b
//
// Running it twice changes nothing.
#pragma once

#include "policy/compile/compilation.h"

bool qualify_expr(Compilation *compilation, Expr **expr);
