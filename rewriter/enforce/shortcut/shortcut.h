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

// Normalises a prepared query and applies its verdicts, with a quick plan where one is worth it.
Query *shortcut_read(Enforcer *e, Query *query, const Output *output);
