// Cheap bounds on count(DISTINCT), for the quick plan of shortcut/shortcut.h. Each value sets one
// of 64 bits, chosen by its hash, so there are at least as many distinct values as set bits:
//
//     exact:        count(DISTINCT c) >= 5
//     lower bound:  <the number of set bits in> bit_or(1::int8 << (hash(c) & 63)) >= 5
//     upper bound:  count(c) >= 5
#pragma once

#include "rewriter/enforce/provenance/application.h"

// Returns the comparison with the bound that the subject calls for in place of the count. Returns
// NULL if the subject needs an exact verdict, or if the node is no count(DISTINCT) worth bounding.
Expr *sketch_bound(const Application *application, const Expr *comparison);
