// Gives NOT EXISTS a checkpoint that the planner can still turn into an anti-join. Behind the
// fences of checkpoint.h, the subquery would run once for each outer row, and before any join had
// thinned those out. Here the verdict is one more condition of the subquery:
//
//     WHERE NOT EXISTS (SELECT FROM r WHERE r.u = p.u)
//     WHERE NOT EXISTS (SELECT FROM r WHERE r.u = p.u
//                       AND (CASE WHEN r.u = p.u THEN <verdict> ELSE 'f' END)::bool)
//
// The CASE repeats all the other conditions. So wherever the planner puts it, only a row of the
// subquery can end the statement, and no row can exclude an outer one without having passed.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Takes a conjunct of a block's WHERE that is not yet normalised. If it is a NOT EXISTS over plain
// tables, it gets its checkpoint in place, and stops being pending. Anything else is left as it is.
void antijoin_checkpoint(Enforcer *e, Expr *conjunct);
