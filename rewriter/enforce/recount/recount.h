// Decides count(DISTINCT c) >= 5 exactly, but counts only in the groups that the bounds of
// aggregate/sketch.h leave open. The count runs at most once, and not at all if there is no such
// group:
//
//     SELECT k, sum(v) FROM r GROUP BY k
//
//     WITH judged AS MATERIALIZED (
//       SELECT k, sum(v) s, <passes, fails or open> state FROM r GROUP BY k)
//     SELECT k, s FROM judged WHERE CASE WHEN state = <open>
//           THEN k IN (SELECT k FROM r
//                      WHERE hash(k) IN (SELECT hash(k) FROM judged WHERE state = <open>)
//                      GROUP BY k HAVING count(DISTINCT c) >= 5)
//           ELSE state = <passes> END
//
// The grouping may lie at any depth, but it must be the only one that the slot passes through.
#pragma once

#include "rewriter/enforce/provenance/application.h"

// Call it before the statement is normalised.
void recount_prepare(Enforcer *e, Query *statement);
// Whether a verdict on this normalised query might use a recount. The caller should then judge it
// in a block from layer_wrap(), and name that in the subject's `block`.
bool recount_may_apply(Enforcer *e, Query *query);
// Whether this node of a constraint can be decided by a recount, and is worth it.
bool recount_is_possible(const Application *application, const Expr *comparison);
// Returns the condition that takes the node's place, or NULL if a recount is not possible.
Expr *recount_comparison(const Application *application, const Expr *comparison);
