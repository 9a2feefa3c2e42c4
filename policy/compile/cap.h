// Finds the aggregates that range over all the rows of a statement. A policy with one is a *cap*.
// See docs/policies.md, "Caps".
//
//     count(*) OVER () <= 100
//
// Each such call loses its window, and is marked `over_output`.
#pragma once

#include "policy/compile/compilation.h"

// Takes a bound constraint. Fails on any other window outside a subquery, and on a cap that could
// not be enforced.
bool cap_mark(Compilation *compilation, Expr *constraint);
