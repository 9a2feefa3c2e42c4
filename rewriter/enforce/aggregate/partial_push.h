// The Partial-Push strategy leaves the query's own grouping as it is. A copy of it computes the
// annotations, and is joined back on the keys. For a constraint on max(r.cost):
//
//     SELECT k, count(*) n FROM r GROUP BY k
//
//     SELECT a.k, a.n FROM (SELECT k, count(*) n FROM r GROUP BY k) a
//     JOIN (SELECT k, max(cost) FROM r GROUP BY k) b ON a.k IS NOT DISTINCT FROM b.k
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Rewrites a block that aggregates as shown above. Leaves it alone and returns false if it has
// grouping sets, if evaluating it twice could give other rows, or if too many blocks were copied.
bool partial_push_split(Enforcer *e, Query *query);
