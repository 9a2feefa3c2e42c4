// What a constraint asks of a bag, by the cheapest strategy that is exact.
#pragma once

#include "rewriter/enforce/provenance/application.h"

// These take a node of the constraint, and return its value where the trial's subject is.
Expr *aggregate_over_bag(const Application *application, const Expr *call);
Expr *aggregate_is_single_valued(const Application *application, const Expr *single);
Expr *aggregate_sole_value(const Application *application, const Expr *sole);
// A comparison of count(DISTINCT) that min and max can decide. NULL for any other node.
Expr *aggregate_few_distinct(const Application *application, const Expr *comparison);
