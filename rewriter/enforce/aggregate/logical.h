// The Logical strategy carries the witnesses' own columns to the verdict, and aggregates them
// there. Each grouping packs them into an array. For a constraint on stddev(r.cost):
//
//     SELECT k FROM r GROUP BY k
//
//     SELECT k, (SELECT stddev(w.cost) FROM unnest(q.bag) w(cost int))
//     FROM (SELECT k, array_agg(ROW(cost)) bag FROM r GROUP BY k) q
//
// Nested groupings give nested arrays. A part of the query that has none of the slots in question
// adds only its number of witnesses. Each row is repeated that often, unless weighted.h can do
// without. Where the rows could multiply, volume.h limits them.
#pragma once

#include "rewriter/enforce/aggregate/bag_aggregate.h"

// Returns a scalar subquery that computes the aggregate. This works for every aggregate. On engines
// without arrays of rows (`portable`), rejoin.h finds a group's witnesses again by its keys.
Expr *logical_aggregate(const Application *application, const BagAggregate *aggregate);
// Whether joins could give that subquery more rows than the query itself reads.
bool logical_may_multiply(const Application *application, const BagAggregate *aggregate);
