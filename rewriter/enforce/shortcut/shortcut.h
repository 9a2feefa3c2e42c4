// Proving verdicts cheaply on big tables. Two exact computations are costly on PostgreSQL:
// count(DISTINCT) sorts and rules out parallel plans, and a semi-join must read every match. For a
// constraint that a part of the bag can prove, a first plan uses bounds instead. The exact plan
// runs, once, only if that leaves some row undecided:
//
//     WITH quick AS MATERIALIZED (SELECT a, <proved> keep, <neither> undecided FROM ...)
//     SELECT a FROM quick WHERE keep AND NOT EXISTS (SELECT FROM quick WHERE undecided)
//     UNION ALL
//     SELECT a FROM (<the exact plan>) WHERE EXISTS (SELECT FROM quick WHERE undecided)
//
// All rows come from one plan or all from the other, so the two need not agree on a LIMIT or a tie.
#pragma once

#include "rewriter/enforce/verdict/resolution.h"

// Enforces a read that has been through step 1, with the shortcuts that apply to it.
Query *shortcut_read(Enforcer *e, Query *query, const Output *output);
