// Turns every subquery in an expression, and every LATERAL, into a plain join.
//
// A correlated derived table gets extra columns, its keys, which say for which outer values each
// row is meant; it is then joined on those. Where it is tied to the outside only by `inner =
// outer`, the inner sides are the keys. Otherwise it is joined inside to its domain: the distinct
// outer values. So is one that may raise an error, as a checkpoint does, because it must not see
// rows that no outer row asks for.
#pragma once

#include "sql/dialect/common/translation.h"

// The query must have been reshaped into spines, with its CTEs written out.
void decorrelate_query(Translation *t, Query *query);
