// What a client is told about the policies, so that it can mend its own queries.
#pragma once

#include "base/error.h"
#include "policy/policy.h"

// The notice for a statement that these policies (of Policy) may alter. NULL if there are none.
const Error *tell_notice(Arena *arena, Vec policies);

// The SELECT that stands in for SHOW pgweir.policies.
const char *tell_policies(Arena *arena, const PolicySet *policies);
