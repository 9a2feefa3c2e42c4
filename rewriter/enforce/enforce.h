// Rewrites a bound statement so that the backend enforces the policies on it: sections 2 to 7 of
// the contract in docs/policies.md. The screen has already dealt with what it calls and with the
// kind of statement that it is.
#pragma once

#include "base/error.h"
#include "rewriter/enforce/common/types.h"

// Changes `statement` in place. On false, `error` says why it is refused.
bool enforce_statement(Arena *arena, const EnforceInput *input, Statement *statement,
                       Enforced *enforced, Error *error);

// "auto", "full-push", "partial-push" or "logical".
const char *enforce_strategy_name(Strategy strategy);

// A kill reaches the proxy as a failed cast of a marker. If the backend's `message` holds one,
// this sets the error that the client gets instead, and returns true. `policy_name` may be NULL;
// else it gets the name, in the arena.
bool enforce_translate_stop(Arena *arena, const PolicySet *policies, const char *message,
                            const char **policy_name, Error *error);
