// Which conditions could fail on a row that HIDE has not yet removed, and so betray it.
//
// A planner evaluates the conditions on a table in any order, and moves them down from outer
// blocks. That is fine for harmless ones, such as comparisons of a column with a constant, and it
// lets them use an index. A table that any other condition depends on is read behind a fence.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

typedef struct Fences {
    Map ranges; // by Range
    bool all;
} Fences;

Fences leakproof_find_fences(Enforcer *e, const Query *statement);
bool leakproof_needs_fence(const Fences *fences, const Range *range);
// Whether no row's values can make the condition fail.
bool leakproof_condition(Enforcer *e, const Expr *condition);
// Whether a subquery in the expression could fail on a value that it takes from outside.
bool leakproof_risks_outer_value(Enforcer *e, const Expr *expr);
