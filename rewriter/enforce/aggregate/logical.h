// Logical. Each merge packs the columns of its witnesses into an array, and the verdict unpacks
// them:
//
//     SELECT k, (SELECT stddev(w.cost) FROM unnest(q.bag) w(cost int))
//     FROM (SELECT k, array_agg(ROW(cost)) bag FROM r GROUP BY k) q
//
// Arrays nest as merges do. A part of the flow that binds no slot of interest adds only its weight.
#pragma once

#include "rewriter/enforce/aggregate/bag_aggregate.h"

// Returns a scalar subquery that computes the aggregate. This works for every aggregate. On engines
// without arrays of rows (`portable`), rejoin.h finds a group's witnesses again by its keys.
Expr *logical_aggregate(const Application *application, const BagAggregate *aggregate);
