// Reduces the instances of one shape to a few rules that give the same verdicts. See
// docs/policies.md, "Many policies".
//
//     x > 1;  x > 5;  x > 3        becomes   x > 5
//     x = 1;  x = 5;  x = 3        becomes   x = 1 AND x = 5, which is never true
//     x <> 1; x <> 5               becomes   x NOT IN (1, 5)
//
// The comparison may stand anywhere under AND, OR and NOT, as long as the instances agree on the
// rest of the constraint. That is valid with NULLs too, because the three operators still
// distribute. Instances with a UDF are never collapsed, because the function runs once for each
// that is violated; nor are those with GROUP BY, of which a source may have only one. Those with
// MASK or OBSERVE are merged only with their neighbours in the same template.
#pragma once

#include "policy/collapse/rule.h"

// Appends the shape's rules to `rules`. Without `reduce`, each instance becomes a rule.
bool collapse_shape(Rules *rules, Shape *shape, bool reduce, Error *error);
