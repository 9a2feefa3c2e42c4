// Partial-Push. The query's own aggregates stay as they are, and a copy computes the annotations:
//
//     SELECT a.k, a.n FROM (SELECT k, count(*) n FROM r GROUP BY k) a
//     JOIN (SELECT k, max(cost) FROM r GROUP BY k) b ON a.k IS NOT DISTINCT FROM b.k
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Rewrites a block that aggregates as shown above. Leaves it alone and returns false if it has
// grouping sets, if evaluating it twice could give other rows, or if too many blocks were copied.
bool partial_push_split(Enforcer *e, Query *query);
