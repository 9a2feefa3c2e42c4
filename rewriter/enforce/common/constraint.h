// Properties of a constraint that follow from its form. When in doubt, the answer is false.
#pragma once

#include "policy/policy.h"

// The built-in aggregates whose result stays the same when an input row is repeated.
#define CONSTRAINT_IDEMPOTENT "min max bool_and bool_or every bit_and bit_or"

// Whether the node calls a built-in function that is among `names`, a list separated by spaces.
bool constraint_is_call(const Expr *call, const char *names);
// Whether repeating a witness can change the result of this aggregate of a constraint.
bool constraint_counts_duplicates(const Expr *call);
// Whether its result stays the same when all witnesses are repeated equally often, as a median
// does.
bool constraint_ignores_scale(const Expr *call);
// The fraction of a call of percentile_disc or percentile_cont, or -1 unless that is a number.
double constraint_fraction(const Expr *call);
// Whether more witnesses can never make it false, as with `count(*) >= 5`. A part of a bag is then
// enough to prove it.
bool constraint_is_monotone(const Expr *constraint);
// Whether ordinary values can make it fail: it divides, parses or narrows a value, or calls a
// function that is known to reject some, or one that is not built in. An overflow does not count.
// The answer only chooses a plan. What may run on hidden rows is for prepare/leakproof.h to say.
bool constraint_may_fail(Arena *arena, const Expr *constraint);
// Whether being true on two bags makes it true on their union, as with `max(cost) < 500`.
bool constraint_survives_merging(const Expr *constraint);
