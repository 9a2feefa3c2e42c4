// Checks a library against a backend, which gives the set that the rewriter enforces.
#pragma once

#include "policy/compile/input.h"

// NULL on error. Release the result with policy_set_free().
PolicySet *check_policies(const CheckInput *input, Error *error);
