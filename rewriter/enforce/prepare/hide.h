// Applies HIDE (docs/verdicts.md, "Resolutions"): a source row that fails its policy does not exist
// for the statement. Each scan becomes a subquery of the visible rows. If a condition of the
// client's could fail on a hidden row, the subquery is a fence, and leakproof conditions are
// repeated inside so that they can still use an index:
//
//     SELECT a FROM r WHERE id = 1 AND 1 / a > 0
//     SELECT a FROM (SELECT id, a FROM r WHERE <constraint> AND id = 1 OFFSET 0) r
//     WHERE id = 1 AND 1 / a > 0
#pragma once

#include "rewriter/enforce/prepare/leakproof.h"

typedef struct Hiding {
    Enforcer *e;
    Fences fences;
} Hiding;

bool hide_applies(Enforcer *e, const Relation *relation);
// Finds the scans that need a fence. Call it before any range is wrapped in a subquery.
Hiding hide_begin(Enforcer *e, const Query *statement);
// The conditions of the block's WHERE that may be repeated behind the range's fence: those that are
// leakproof, and read no other range of the block. Of Expr.
Vec hide_pushable(Hiding *hiding, const Query *block, Range *range);
// Gives the subquery `wrapper`, which scans `inner`, its WHERE, and a fence if it needs one.
void hide_scan(Hiding *hiding, Range *wrapper, Range *inner, Vec pushable);
// Keeps a write from touching the hidden rows of its target.
void hide_target(Hiding *hiding, Query *write);
