// Finds the policies that a statement concerns, where the enforcer has not said so because the
// statement would be refused, or has a mistake.
#pragma once

#include "rewriter/guard/resolve/lookup.h"

// Each Vec is of Policy, in the order of loading.
typedef struct Concern {
    Vec governing; // the statement reaches a source or the sink
    Vec guarding;  // it alters a relation that they name or read, or writes one that they read
} Concern;

// The policies are those of the lookup's guard.
Concern concern_find(Lookup *lookup, const Inspection *inspection);
// Of Policy: all in the set, in the order of loading.
Vec concern_all(Arena *arena, const PolicySet *policies);
