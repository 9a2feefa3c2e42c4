// Properties of a constraint that follow from its form. When in doubt, the answer is false.
#pragma once

#include "policy/policy.h"

// The built-in aggregates whose result stays the same when an input row is repeated.
#define CONSTRAINT_IDEMPOTENT "min max bool_and bool_or every bit_and bit_or"

// Whether the node calls a built-in function that is among `names`, a list separated by spaces.
bool constraint_is_call(const Expr *call, const char *names);
// Whether repeating a witness can change the result of this `over_bag` aggregate.
bool constraint_counts_duplicates(const Expr *call);
// Whether being true on a part of a bag makes it true on the whole.
bool constraint_is_monotone(const Expr *constraint);
// Whether being true on two bags makes it true on their union.
bool constraint_survives_merging(const Expr *constraint);
