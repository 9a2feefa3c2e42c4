// HIDE: a source row that fails its policy does not exist for the statement.
#pragma once

#include "rewriter/enforce/prepare/leakproof.h"

typedef struct Hiding {
    Enforcer *e;
    Fences fences;
} Hiding;

bool hide_applies(Enforcer *e, const Relation *relation);
// Call it before any range is wrapped.
Hiding hide_begin(Enforcer *e, const Query *statement);
// The conditions of the block's WHERE that may go behind the range's fence. Of Expr.
Vec hide_pushable(Hiding *hiding, const Query *block, Range *range);
// Gives the subquery `wrapper`, which reads `inner`, its conditions.
void hide_scan(Hiding *hiding, Range *wrapper, Range *inner, Vec pushable);
// Keeps a write from its target's hidden rows.
void hide_target(Hiding *hiding, Query *write);
