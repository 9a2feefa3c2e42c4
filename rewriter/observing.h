// Takes a message through the observed policies, once the enforced ones have decided it. Each step
// gets its Observation, and the splice gets the verdict columns. Nothing here can fail a statement.
// observe/observe.h has the work for one statement.
#pragma once

#include "rewriter/guard/resolve/lookup.h"
#include "rewriter/observe/attempt.h"
#include "rewriter/result.h"
#include "rewriter/splice.h"
#include "sql/parse/raw.h"

// Decides a statement as if the observed policies were the enforced ones, and returns its step.
// That is NULL if the guard has refused it. On any failure it sets `error`.
typedef const Step *ObservingTrial(void *data, const RawStatement *raw, Error *error);

typedef struct Observing {
    Attempt attempt; // what is the same for all the statements
    bool without_verdicts, catalog_is_lost, facts_are_lost; // see RewriteRequest
    bool lets_pass; // the guard has not checked the statements
    Lookup *lookup; // the trials' own, whose guard has the observed policies
    ObservingTrial *trial;
    void *data;
    Splice *splice;
    Rewrite *rewrite;
} Observing;

// `statements` is of RawStatement.
void observing_run(const Observing *observing, Vec statements);
