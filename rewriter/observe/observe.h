// Works out what the observed policies would do to one statement (docs/observing.md).
//
// The caller has first tried the statement as if they were enforced, and has thrown the SQL away.
// That *trial* tells which policies apply, and whether it would be refused. For the others, the
// statement gets a verdict column (observation.h):
//
//     tame.h, risk.h     a constraint is evaluated only if it cannot fail
//     read.h, write.h    the enforcer's verdicts are selected instead of acted on
//     attempt.h          the result is checked, and printed or put into the client's text
//
// Whatever fails on the way leaves the statement as it is, and the policy `unknown`.
#pragma once

#include "rewriter/guard/resolve/lookup.h"
#include "rewriter/observe/attempt.h"

typedef struct Trial {
    Lookup *lookup; // its guard has the observed policies
    const Inspection *inspection;
    const Statement *bound; // as the client wrote it; NULL if the trial did not get that far
    const Error *error;     // NULL if it succeeded
    Vec policies;           // of Policy: those that applied, if it did
} Trial;

// Returns NULL if no observed policy concerns the statement. Without `attempt->plain` no verdict is
// computed. `column` is set if the result has letters.
Observation *observe_statement(const Trial *trial, const Attempt *attempt, Attempted *column);

// Of text: for `pgweir check`, which of the policies will be `unknown`, and why. `grants` may be
// NULL.
Vec observe_warnings(Arena *arena, const EnforceInput *input, const Grants *grants);
