// Replaces each dimension that is used inside an aggregate. Each witness is joined to its own row
// of such a dimension, which a unique key must pick. See docs/policies.md, "Dimensions".
//
//     p.uid = r.uid AND count(DISTINCT p.country) > 1
// becomes
//     bool_and(EXISTS (SELECT FROM people p WHERE p.uid = r.uid))
//     AND count(DISTINCT (SELECT p.country FROM people p WHERE p.uid = r.uid)) > 1
#pragma once

#include "policy/compile/compilation.h"

// Replaces each such dimension, and removes it from the compilation's. The subqueries that stand
// for its columns are marked `from_policy`. No others are yet, which is how lower.h recognises
// them.
bool joined_dimension_replace(Compilation *compilation, Expr **constraint);
