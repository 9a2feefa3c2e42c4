// Finds the conditions that could fail on a row before HIDE has removed it. Such an error would
// tell the client something about a hidden row.
//
// A planner evaluates the conditions on a table in any order, and moves them down from outer
// blocks. That is fine for a *leakproof* condition, which no value can make fail, such as a
// comparison of a column with a constant. It also lets that condition use an index. A table that
// any other condition depends on must be read behind a fence.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// The ranges that need a fence if they have hidden rows.
typedef struct Fences {
    Map ranges; // a set of Ranges
    bool all;   // every range does, because a condition calls a volatile function
} Fences;

Fences leakproof_find_fences(Enforcer *e, const Query *statement);
bool leakproof_needs_fence(const Fences *fences, const Range *range);
// Whether no row's values can make the condition fail.
bool leakproof_condition(Enforcer *e, const Expr *condition);
// Whether a subquery in the expression could fail on a value that it takes from outside.
bool leakproof_risks_outer_value(Enforcer *e, const Expr *expr);
