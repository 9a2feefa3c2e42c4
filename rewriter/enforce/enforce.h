// Rewrites a bound statement so that the backend enforces the policies on it: sections 2 to 7 of
// the contract in docs/policies.md. The screen has already dealt with what it calls and with the
// kind of statement that it is.
#pragma once

#include "base/error.h"
#include "policy/policy.h"

typedef enum Strategy {
    STRATEGY_AUTO, // the cheapest that is exact
    STRATEGY_FULL_PUSH,
    STRATEGY_PARTIAL_PUSH,
    STRATEGY_LOGICAL,
} Strategy;

typedef struct EnforceOptions {
    // Where the one that is asked for cannot be exact, the next that can is used.
    Strategy strategy;
    // From this many estimated source rows on, verdicts are first proved cheaply. Negative: never.
    double shortcut_rows;
    int max_assignments; // of one policy on one statement
    // The engine is not PostgreSQL: leave out what serves only PostgreSQL's planner, and build
    // from joins, GROUP BY and CASE where there is a choice.
    bool portable;
} EnforceOptions;

typedef struct EnforceInput {
    const Catalog *catalog;
    const PolicySet *policies;
    const char *client_user;
    EnforceOptions options;
} EnforceInput;

// How one policy is enforced, for `explain`.
typedef struct Choice {
    const Policy *policy;
    Strategy strategy; // never STRATEGY_AUTO
    const char *reason;
} Choice;

typedef struct Enforced {
    Vec policies;          // of Policy: all that apply, by `order`
    Vec altering;          // of Policy: those that may remove, hide or repair a row, for the notice
    Vec choices;           // of Choice
    Vec views;             // of Relation: those that were expanded
    bool uses_client_user; // the result holds for this user alone
    // If set, the write has become a SELECT that returns one row for each row written. The
    // client's command tag is this text ("INSERT 0", "UPDATE", "DELETE"), a space and the count.
    const char *tag;
} Enforced;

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
