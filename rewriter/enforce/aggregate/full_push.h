// The Full-Push strategy computes a constraint's aggregates in the query's own GROUP BY. Through
// nested groups they are combined from parts, and a sum is multiplied by how often a join repeats
// its rows. This is a query before and after, for max(r.cost) and sum(r.cost) with r as the source:
//
//     SELECT sum(a.n) FROM (SELECT k, count(*) n FROM r GROUP BY k) a
//                     JOIN (SELECT k FROM s GROUP BY k) b USING (k)
//
//     SELECT sum(a.n), max(a.most), sum(a.total * b.weight)
//     FROM (SELECT k, count(*) n, max(cost) most, sum(cost) total FROM r GROUP BY k) a
//     JOIN (SELECT k, count(*) weight FROM s GROUP BY k) b USING (k)
#pragma once

#include "rewriter/enforce/aggregate/bag_aggregate.h"

// Computes the aggregate as the policy wrote it, at the first grouping of the witnesses. That works
// if there is no other, or if the others only bring together copies of one bag, such as that of an
// uncorrelated subquery, and the copies do not change the result. Elsewhere this returns NULL.
Expr *full_push_whole(const Application *application, const BagAggregate *aggregate);
// Computes the aggregate in parts, which are combined at each grouping. The call must be a plain
// min, max, bool_and, bool_or, bit_and, bit_or or sum. Returns NULL if it reads several sources
// that were grouped separately.
Expr *full_push_parts(const Application *application, const BagAggregate *aggregate);
// Computes a count(DISTINCT) from the sets of sets.h, as far as the constraint can tell. Returns
// NULL if they do not suit it, or in the same case as full_push_parts().
Expr *full_push_sets(const Application *application, const BagAggregate *aggregate);
