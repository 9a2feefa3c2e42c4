// Computes what a constraint needs to know about a row's bag of witnesses, by the cheapest strategy
// that is exact (docs/rewriting.md, "Strategies"). Each function takes a node of the constraint,
// and returns an expression that is valid where the application's subject is.
#pragma once

#include "rewriter/enforce/provenance/application.h"

// The value of an aggregate call, such as max(r.cost).
Expr *aggregate_over_bag(const Application *application, const Expr *call);
// For EXPR_SINGLE: whether a bare column has one value across the bag, as min(c) = max(c) shows.
Expr *aggregate_is_single_valued(const Application *application, const Expr *single);
// For EXPR_SOLE: that one value, as min(c).
Expr *aggregate_sole_value(const Application *application, const Expr *sole);
// Decides a comparison of count(DISTINCT) with a small number from min and max, which need no sort.
// Returns NULL for any other node.
//     count(DISTINCT c) >= 2
//     CASE WHEN min(c) IS NULL THEN 0 WHEN min(c) = max(c) THEN 1 ELSE 2 END >= 2
Expr *aggregate_few_distinct(const Application *application, const Expr *comparison);
