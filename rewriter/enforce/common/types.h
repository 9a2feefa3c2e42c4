// What enforcement takes and what it reports. Callers get these through enforce.h.
#pragma once

#include "policy/policy.h"

typedef enum Strategy {
    STRATEGY_AUTO, // the cheapest that is exact
    STRATEGY_FULL_PUSH,
    STRATEGY_PARTIAL_PUSH,
    STRATEGY_LOGICAL,
} Strategy;

typedef struct EnforceOptions {
    // The strategy to use wherever it is exact. Elsewhere the next one that is exact is used.
    Strategy strategy;
    // Shortcuts are tried if a source is estimated to have this many rows. If negative, they never
    // are.
    double shortcut_rows;
    int max_assignments; // the most that one policy may have in one statement
    // The engine is not PostgreSQL: leave out what serves only PostgreSQL's planner, and build
    // from joins, GROUP BY and CASE where there is a choice.
    bool portable;
    // The engine runs a correlated subquery once, for all the outer rows' keys together.
    bool decorrelates;
    bool keeps_original; // see Enforced
    bool is_observed;    // the result will be rewritten again, for the observed policies
} EnforceOptions;

struct Enforcer;

// Takes the place of the step that acts on verdicts, for policies that are only observed.
typedef struct Observer {
    void (*add_verdicts)(struct Enforcer *e, Statement *statement, void *data);
    void *data;
    bool is_rewritten; // the statement has been through the enforcer before
} Observer;

typedef struct EnforceInput {
    const Catalog *catalog;
    const PolicySet *policies;
    const char *client_user;
    EnforceOptions options;
    Vec parameter_types; // of Type: those that the client declared, with NULL where it did not
    Observer observer;
} EnforceInput;

// How one policy is enforced, for `explain`.
typedef struct Choice {
    const Policy *policy;
    Strategy strategy; // never STRATEGY_AUTO
    const char *reason;
} Choice;

// Why a statement was stopped. The texts are in the caller's arena.
typedef struct Stop {
    const char *policy; // its name; NULL if the error is no policy's
    // If ASK can give a ticket: what to supply once that is approved (SUPPLY_APPROVAL), and the
    // number of violating rows. Else NULL and 0. No client may see them.
    const char *digest;
    long long rows;
} Stop;

typedef struct Enforced {
    Vec policies;          // of Policy: all that apply, by `order`
    Vec altering;          // of Policy: those that may remove, hide or repair a row, for the notice
    Vec asks;              // of Policy: those whose stop can give a ticket
    Vec ask_relations;     // of Relation: with `asks`, all that the statement reads or writes
    Vec choices;           // of Choice
    Vec views;             // of Relation: those that were expanded
    Vec redirects;         // for enforce_restore_views()
    bool uses_client_user; // the result holds for this user alone
    // If set, the write has become a SELECT that returns one row for each row written. The
    // client's command tag is this text ("INSERT 0", "UPDATE", "DELETE"), a space and the count.
    const char *tag;
    // With `keeps_original`: the statement as it was given, with its parameter types. It is set
    // even if that is refused.
    const Statement *original;
} Enforced;
