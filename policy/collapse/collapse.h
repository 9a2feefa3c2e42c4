// Reduces the instances of one shape to few rules with the same verdicts.
//
//     x > 1;  x > 5;  x > 3        becomes   x > 5
//     x = 1;  x = 5;  x = 3        becomes   x = 1 AND x = 5, which is never true
//     x <> 1; x <> 5               becomes   x NOT IN (1, 5)
//
// A comparison may stand anywhere that AND, OR and NOT reach, among instances that agree on the
// rest: those three distribute in SQL's logic of three values too. Instances with a UDF are left
// alone, because the function runs once for each that is violated.
#pragma once

#include "policy/collapse/rule.h"

// Appends the shape's rules to the library's. Without `reduce`, there is one for each instance.
bool collapse_shape(Rules *rules, Shape *shape, bool reduce, Error *error);
