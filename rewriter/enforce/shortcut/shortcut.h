// Proves verdicts cheaply on big tables (docs/rewriting.md, "Shortcuts"). Two exact computations
// are costly on PostgreSQL: count(DISTINCT) sorts and rules out parallel plans, and the witnesses
// of an EXISTS or IN are all its matches. If more witnesses cannot make the constraint false, a
// quick plan uses bounds or a part of the witnesses instead. The exact plan runs only if that
// leaves some row undecided:
//
//     WITH quick AS MATERIALIZED (SELECT a, <proved> keep, <neither> undecided FROM ...)
//     SELECT a FROM quick WHERE keep AND NOT EXISTS (SELECT FROM quick WHERE undecided)
//     UNION ALL
//     SELECT a FROM (<the exact plan>) WHERE EXISTS (SELECT FROM quick WHERE undecided)
//
// All rows come from one plan or all from the other, so the two need not agree on a LIMIT or a tie.
#pragma once

#include "rewriter/enforce/verdict/resolution.h"

// Returns the quick plan for a statement's prepared query, or NULL if none is worth it. It is made
// from a copy, CTEs included, so that neither plan pays for the annotations of the other.
Query *shortcut_quick_plan(Enforcer *e, Query *query, const Output *output);
// Combines that with the exact plan, whose verdicts are applied, into the UNION ALL shown above.
// The result has their first `width` columns.
Query *shortcut_either_plan(Enforcer *e, Query *quick_rows, Query *exact_rows, int width);
