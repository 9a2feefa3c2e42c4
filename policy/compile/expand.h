// IN, BETWEEN, NULLIF, a simple CASE and IS DISTINCT FROM use operators that cannot be qualified,
// and that the client's search path would choose. This writes them with operators that can be.
#pragma once

#include "policy/compile/compilation.h"

// The same with visible operators, or `expr` itself.
Expr *expand_operators(Compilation *compilation, Expr *expr);
// If `expr` is `x <> literal` or `x = literal`, and collapsing gave the literal several values: the
// comparison with all or any of them. Else `expr` itself.
Expr *expand_values(Compilation *compilation, Expr *expr);
