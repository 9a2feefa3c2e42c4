// Proves verdicts from a sample of each group's witnesses (docs/rewriting.md, "Shortcuts").
// PostgreSQL runs a plain EXISTS in parallel, but not the join that yields its witnesses. So the
// query keeps its EXISTS, and a copy looks up the witnesses of only the first rows of each group:
//
//     SELECT k, count(*) FROM o WHERE EXISTS (SELECT FROM l WHERE l.o = o.id) GROUP BY k
//
//     SELECT q.k, q.n
//     FROM (SELECT k, count(*) n, (array_agg(o.id))[1:256] ids FROM o WHERE ... GROUP BY k) q,
//       LATERAL (SELECT count(*) FROM unnest(q.ids) id
//                WHERE EXISTS (SELECT FROM l WHERE l.o = id)) witnesses
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Returns a normalised copy of an aggregated query, in which each row has the witnesses of its
// sample. An added last column is true where the sample may not be the whole group. Returns NULL if
// the query does not have the form shown above.
Query *sample_groups(Enforcer *e, const Query *query);
