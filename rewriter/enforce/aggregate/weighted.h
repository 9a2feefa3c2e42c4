// Computes an aggregate from witnesses that each stand for several, without repeating them. Two
// totals of 10,000 rows side by side have 10,000 values of weight 10,000 each, so this takes 10,000
// steps instead of 10^8. For percentile_disc(p) WITHIN GROUP (ORDER BY v):
//
//     SELECT percentile_disc(0) WITHIN GROUP (ORDER BY v) FILTER (WHERE upto >= p * total)
//     FROM (SELECT v, sum(weight) OVER (ORDER BY v) upto, sum(weight) OVER () total FROM ...)
#pragma once

#include "rewriter/enforce/common/enforcer.h"

#define WEIGHTED_SPREADS "variance var_samp var_pop stddev stddev_samp stddev_pop"

// Whether the call is one that this module knows: a percentile with a constant fraction, a mode, or
// one of WEIGHTED_SPREADS of floats.
bool weighted_suits(Enforcer *e, const Expr *call);
// Returns a query that yields the value of such a call over the rows of `witnesses`, or no row for
// NULL. `call` and `weight` are expressions over that range.
Query *weighted_query(Enforcer *e, Expr *call, Range *witnesses, Expr *weight);
// The value of a call of WEIGHTED_SPREADS over `n` values, where `spread` is n * n times the
// variance of their population.
Expr *weighted_spread(Arena *arena, const Expr *call, Expr *spread, Expr *n);
