// Lets the planner start from the subquery of an EXISTS or IN. The lateral form of semijoin.h runs
// once for each outer row, so by itself it reads the whole outer table even if the subquery has few
// rows. The condition therefore also stays as it was written. The planner can join that in either
// direction, and looks up witnesses only for the rows that it leaves:
//
//     FROM p WHERE p.u IN (SELECT u FROM r WHERE id < 9)
//     FROM p, LATERAL (<the matches of p.u>) s
//       WHERE s.hit AND p.u IN (SELECT u FROM r WHERE id < 9)
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Takes a conjunct of the block's WHERE that is not yet normalised. Returns a copy to add to that
// WHERE, or NULL if that would not pay.
Expr *prefilter_of(Enforcer *e, Query *block, const Expr *conjunct);
