// Tells a client about the policies, so that it can mend its own queries. See docs/verdicts.md,
// "What the client sees".
#pragma once

#include "base/error.h"
#include "policy/policy.h"

// The notice for a statement that these policies (of Policy) may alter. NULL if there are none.
const Error *notices_for_statement(Arena *arena, Vec policies);

// The SELECT that stands in for SHOW pgweir.policies.
const char *notices_policy_list(Arena *arena, const PolicySet *policies);
