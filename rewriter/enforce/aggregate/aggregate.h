// What a constraint asks of a bag, by the cheapest strategy that is exact.
#pragma once

#include "rewriter/enforce/provenance/application.h"

// Whether repeating a witness can change the result of this `over_bag` aggregate.
bool measure_counts_duplicates(const Expr *call);

// These take a node of the constraint, and return its value where the trial's subject is.
Expr *measure_aggregate(const Trial *trial, const Expr *call);
Expr *measure_single(const Trial *trial, const Expr *single);
Expr *measure_sole(const Trial *trial, const Expr *sole);
// A comparison of count(DISTINCT) that min and max can decide. NULL for any other node.
Expr *measure_few_distinct(const Trial *trial, const Expr *comparison);
