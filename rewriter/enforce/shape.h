// Properties of a constraint that follow from its form. When in doubt, the answer is false.
#pragma once

#include "policy/policy.h"

// Whether being true on a part of a bag makes it true on the whole.
bool shape_is_monotone(const Expr *constraint);
// Whether being true on two bags makes it true on their union.
bool shape_survives_merging(const Expr *constraint);
