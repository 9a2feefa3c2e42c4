// Properties of a constraint that follow from its form. When in doubt, the answer is false.
#pragma once

#include "policy/policy.h"

// Whether being true on a part of a bag makes it true on the whole.
bool monotony_holds(const Expr *constraint);
// Whether being true on two bags makes it true on their union.
bool monotony_survives_merging(const Expr *constraint);
