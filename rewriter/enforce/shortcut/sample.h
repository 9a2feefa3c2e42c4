// Witnesses from a sample of each group. PostgreSQL runs a plain semi-join in parallel, but not one
// that yields witnesses. So the query keeps its own, and a copy looks up the first rows' matches:
//
//     SELECT k, count(*) FROM o WHERE EXISTS (SELECT FROM l WHERE l.o = o.id) GROUP BY k
//
//     SELECT q.k, q.n
//     FROM (SELECT k, count(*) n, (array_agg(o.id))[1:256] ids FROM o WHERE ... GROUP BY k) q,
//       LATERAL (SELECT count(*) FROM unnest(q.ids) id
//                WHERE EXISTS (SELECT FROM l WHERE l.o = id)) witnesses
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// A normalised copy of an aggregated query, in which each row has a part of its bag. One more
// column is true where that may be less than all of it. NULL if the query has another shape.
Query *sample_groups(Enforcer *e, const Query *query);
