// Rewrites the forms whose operators are implicit: IN, BETWEEN, NULLIF, a simple CASE and IS
// DISTINCT FROM. SQL has no way to give those operators a schema, so the client's search path would
// choose them. Written out, they can be qualified:
//
//     x BETWEEN 1 AND 5      becomes      x >= 1 AND x <= 5
//     x IN (1, 2, 3)         becomes      x = ANY ('{1,2,3}'::int4[])
#pragma once

#include "policy/compile/compilation.h"

// Returns `expr` with its operators written out, or `expr` itself if it needs no change.
Expr *expand_operators(Compilation *compilation, Expr *expr);
// Writes out the several values that collapsing may have given one literal: `x <> literal` becomes
// a comparison with all of them, and `x = literal` with any. Any other `expr` is returned as it is.
Expr *expand_values(Compilation *compilation, Expr *expr);
