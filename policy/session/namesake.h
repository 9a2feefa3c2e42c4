// Builds SQL conditions that are true unless a name in a policy's code means, in this session, an
// object that the client could have put in its way. The guard refuses to create such an object, so
// these are for one that is older than the policy, and for names that code computes.
#pragma once

#include "policy/session/dependence.h"

// The condition for one name.
const char *namesake_is_absent(Analyser *analyser, const BareName *bare);
// The condition for any name: no temporary relation or type is named like a lasting one.
extern const char NAMESAKE_NONE_TEMPORARY[];
