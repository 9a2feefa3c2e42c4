// Tells what PostgreSQL's planner makes of a condition in a join or a lookup.
#pragma once

#include "rewriter/enforce/prepare/reach.h"

// Whether a condition at the top of the block's WHERE is `x IN (an uncorrelated query)` with a
// leakproof comparison. The planner makes that a plain join.
bool joinable_in(Levels *levels, const Query *block, const Expr *condition);
// Whether such a condition is a [NOT] EXISTS of the form that the planner makes a join of, unless
// something in it is volatile. Only its WHERE reads outer columns, and only those of the block.
bool joinable_exists(Levels *levels, const Query *block, const Expr *condition);
// Whether the condition has an equality between different ranges that could be the key of a hash
// join, with no plain one beside it. Under a shield it would be tried on each pair of rows.
// `neighbours`, of Expr, are the block's leakproof conditions.
bool joinable_by(Levels *levels, const Expr *condition, Vec neighbours);
// Whether the planner is sure to derive no condition that could fail from this one.
bool joinable_derives_nothing(Enforcer *e, const Expr *condition);
// If the condition looks up an indexed column by a subquery that is cheap enough to be run twice,
// returns that subquery:  id = (SELECT max(id) FROM r)
const Expr *joinable_looked_up(Enforcer *e, const Expr *condition);
// The columns that an outer join can make NULL, and for whose NULL the condition is sure not to be
// true. Of EXPR_COLUMN.
Vec joinable_not_null(Levels *levels, const Expr *condition);
