// Judges a cap on rows that come one at a time, with no place for a window over them: those of
// COPY FROM, MERGE and an upsert's update, and those at a checkpoint that is evaluated again and
// again. Each row adds to a running count or sum, and is judged on the value so far:
//
//     CASE WHEN set_config('pgweir.cap_1', <the value so far> + 1, true) IS NOT NULL
//          THEN current_setting('pgweir.cap_1') <= 100 END
//
// No client can change that setting. Its text starts with a stamp of the execution that wrote it,
// so a later execution starts afresh.
//
// The last row is judged on the true value, so nothing passes that should not. But a sum that is
// past its bound, or NULL, stops the statement even if a later row would have mended it.
#pragma once

#include "rewriter/enforce/provenance/application.h"

// Whether the cap can be judged so. It must be an upper bound on counts and on sums of exact
// numbers, and the engine must be PostgreSQL.
bool running_is_possible(Enforcer *e, const ActivePolicy *cap, const Subject *subject);
// A condition that adds the subject's row to the cap's values, and is true if they meet the cap. It
// must be evaluated once for each row. `replaced` is a row that was added before and that this one
// stands in for, or NULL. A subject without a sink is at a checkpoint.
Expr *running_verdict(Enforcer *e, ActivePolicy *cap, const Subject *subject,
                      const Subject *replaced);
// Call it first for a COPY FROM, whose condition can have no subquery.
void running_in_copy(Enforcer *e, const Query *copy);
