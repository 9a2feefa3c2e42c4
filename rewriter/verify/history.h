// Checks that the guard has reported all that a rewritten statement adds to its task's history. It
// works that out again from the finished tree, in which views are expanded.
#pragma once

#include "base/error.h"
#include "policy/policy.h"

// Refuses the statement if it scans a marked relation, or writes a counted one, that is not in
// `history`.
bool history_verify(Arena *arena, const PolicySet *policies, Statement *statement,
                    const StepHistory *history, Error *error);
