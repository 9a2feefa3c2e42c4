// Judges a MERGE by policies that need all its rows before the first is written. MERGE meets its
// rows one at a time, so a query ahead of it finds the same rows, with a branch for each action:
//
//     MERGE INTO t USING s ON p WHEN MATCHED THEN DELETE WHEN NOT MATCHED THEN INSERT ...
//
//     WITH preview AS (SELECT ... FROM s, t WHERE p
//                      UNION ALL SELECT ... FROM s WHERE NOT EXISTS (SELECT FROM t WHERE p))
//     MERGE ...
//
// That gives ASK its digest, and a cap its aggregates. A row that violates ASK passes only if it is
// among those of the preview, which another transaction's change could prevent. On PostgreSQL a cap
// that kills keeps a running value instead, which no such change can escape.
#pragma once

#include "rewriter/enforce/provenance/application.h"

typedef struct Preview Preview;

// Returns NULL if no policy needs a preview, or if a query could find other rows than the MERGE.
// Call it before any action is judged.
Preview *preview_begin(Enforcer *e, const Query *merge);
// The condition under which the row of one of the actions may be written, or NULL if it always may.
// `policies` are of ActivePolicy, and `subject` has the row's values.
Expr *preview_verdict(Preview *preview, const Action *action, const Subject *subject, Vec policies);
// Adds the queries to the statement.
void preview_finish(Preview *preview);
