// Rewrites a bound statement so that the backend enforces the policies on it. docs/verdicts.md says
// what the result must do, and defines the words used in these folders: slot, witness, bag,
// assignment, verdict and checkpoint. The guard has already checked the kind of statement, and the
// functions that it calls.
//
//     SOURCE r CONSTRAINT max(r.cost) < 500 ON FAIL REMOVE
//
//     SELECT k, count(*) FROM r GROUP BY k
//     SELECT q.k, q.n FROM (SELECT k, count(*) n, max(cost) m FROM r GROUP BY k) q WHERE q.m < 500
//
// A read goes through three steps:
//
//     1. prepare/    expands views and applies HIDE and MASK, so that each source is plainly
//     scanned
//     2. normalise/  turns each construct into joins, GROUP BY and UNION ALL, or into a checkpoint
//     3. verdict/    turns each constraint into a condition, and removes, kills or repairs by it
//
// Step 3 gets a constraint's aggregates from aggregate/, which follows the witnesses through the
// query with provenance/. write/ runs steps 2 and 3 on the rows that a statement would write.
// shortcut/ runs them twice for a summary of a big table, to make a quick plan and an exact one.
//
// A *fence* is a subquery with OFFSET 0. The planner neither merges it into the query around it nor
// moves conditions into it, so what is inside is evaluated first, and only once.
#pragma once

#include "base/error.h"
#include "rewriter/enforce/common/types.h"

// Changes `statement` in place. On false, `error` says why it is refused.
bool enforce_statement(Arena *arena, const EnforceInput *input, Statement *statement,
                       Enforced *enforced, Error *error);
// Makes the writes that need a view's CHECK OPTION name that view again (write/redirect.h). Call it
// once the statement is verified.
void enforce_restore_views(const Enforced *enforced);

// "auto", "full-push", "partial-push" or "logical".
const char *enforce_strategy_name(Strategy strategy);

// The rewritten SQL stops a statement by casting a marker text to boolean, which fails. Given the
// body and the rest that marker_read() found in the backend's error, this sets the error that the
// client gets instead, and returns true. It also fills in `stop`.
bool enforce_translate_stop(Arena *arena, const PolicySet *policies, const char *marker,
                            const char *rest, Stop *stop, Error *error);
