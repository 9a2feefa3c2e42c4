// Applies HIDE (docs/verdicts.md, "Resolutions"): a source row that fails its policy does not exist
// for the statement. Each scan becomes a subquery of the visible rows. A condition of the
// client's that could fail on a hidden row gets a shield (shields.h). Where it cannot, the subquery
// is a fence, and leakproof conditions are repeated inside so that they can still use an index:
//
//     SELECT a FROM r WHERE id = 1 GROUP BY a HAVING 1 / a > 0
//     SELECT a FROM (SELECT id, COALESCE(a) AS a FROM r WHERE <constraint> AND id = 1 OFFSET 0) r
//     WHERE id = 1 GROUP BY a HAVING 1 / a > 0
//
// The planner looks through a fence for the statistics of a plain column, and tries conditions on
// them. Those come from hidden rows too, so COALESCE keeps it from finding them.
#pragma once

#include "rewriter/enforce/prepare/fences.h"

typedef struct Hiding {
    Enforcer *e;
    Fences fences;
    bool applies; // the statement reads or writes a table that has hidden rows
} Hiding;

bool hide_applies(Enforcer *e, const Relation *relation);
// Finds what needs a shield or a fence. Call it before any range is wrapped in a subquery.
Hiding hide_begin(Enforcer *e, const Query *statement);
// Puts the shields in. Call it once all the scans have been wrapped.
void hide_shield(const Hiding *hiding);
// Appends the condition to `admitted` if it may run on hidden rows. Operands that could fail but
// are the same for all rows come first, in a condition that the backend checks before it reads any:
//     sent > now() - $1   ->   num_nulls(now() - $1) >= 0 AND sent > now() - $1
bool hide_admit(Enforcer *e, Expr *condition, Vec *admitted);
// The conditions of the block's WHERE that may be repeated behind the range's fence: those that
// cannot fail there, and read no other range of the block. Of Expr.
Vec hide_pushable(Hiding *hiding, const Query *block, Range *range);
// Gives the subquery `wrapper`, which scans `inner`, its WHERE, and a fence if it needs one.
void hide_scan(Hiding *hiding, Range *wrapper, Range *inner, Vec pushable);
// Whether a range in the FROM of this block must be a fence although it may have no hidden rows.
// The target of a write cannot be one, so what could fail is fenced in instead.
bool hide_fences_in(const Hiding *hiding, const Query *block, const Range *range);
// Keeps a write from touching the hidden rows of its target.
void hide_target(Hiding *hiding, Query *write);
// For a write in WITH. From PostgreSQL 17 on, the planner finds the statistics of a plain column
// through its RETURNING too.
void hide_returned_statistics(const Hiding *hiding, Query *write);
