// Finds the policies that the tests never saw pass, or never saw fail.
//
// A policy *passed* if it applied to a statement that returned or wrote a row. It *failed* if it
// stopped one. A policy that removes, hides or changes rows does so silently, so the file is run
// once more without that policy: it failed if a statement then no longer gets what it expects.
#pragma once

#include "base/map.h"
#include "proxy/tester/run.h"

// The owner sets the first two members, and the rest starts zeroed.
typedef struct Coverage {
    Arena *arena;
    Vec policies; // from embedded_policies()
    Map passed, failed;
} Coverage;

// Takes note of the results of one file, which it may run again.
bool coverage_add(Coverage *coverage, Embedded *embedded, const Script *script, const char *login,
                  Vec results, Error *error);
// What the tests did not see of this policy, as the end of a sentence, or NULL if they saw both.
const char *coverage_gap(const Coverage *coverage, const char *policy);
