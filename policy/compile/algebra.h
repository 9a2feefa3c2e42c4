// Moves constants out of aggregates, so that policies which differ only in those constants share
// one aggregate:
//
//     sum(x + 1) = k      becomes      sum(x) + 1 * count(x) = k
//     sum(x * 2) = k      becomes      sum(x) * 2 = k
//     max(x - 1) < k      becomes      max(x) - 1 < k
//
// It does so only for integers and numerics, whose arithmetic does not round, and only on one side
// of a comparison, where the result's type does not matter.
#pragma once

#include "sql/tree/tree.h"

void algebra_simplify(Arena *arena, Expr **constraint);
