// Moves constants out of aggregates, so that policies which differ in them share one aggregate.
//
//     sum(x + 1) = k      sum(x) + 1 * count(x) = k
//     sum(x * 2) = k      sum(x) * 2 = k
//     max(x - 1) < k      max(x) - 1 < k
//
// Only for integers and numerics, whose arithmetic does not round, and only beside a comparison,
// where the result's type does not matter.
#pragma once

#include "sql/tree/tree.h"

void algebra_simplify(Arena *arena, Expr **constraint);
