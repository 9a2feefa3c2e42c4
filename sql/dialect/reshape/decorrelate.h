// Turns every subquery in an expression, and every LATERAL, into an ordinary join, for an engine
// that cannot run correlated subqueries.
//
// A correlated derived table gets extra columns, its keys, which say for which outer values each
// row is meant. It is then joined on those. If it uses outer columns only in conditions of the form
// `inner = outer`, the inner sides become the keys:
//
//     a, LATERAL (SELECT b.y FROM b WHERE b.k = a.k) s
//     a JOIN (SELECT b.y, b.k FROM b) s ON a.k = s.k
//
// Otherwise it is joined, on the inside, to its domain, which is the set of distinct outer values:
//
//     a, LATERAL (SELECT b.y FROM b WHERE b.k < a.k) s
//     a JOIN (SELECT b.y, d.k FROM (SELECT k FROM a GROUP BY k) d, b WHERE b.k < d.k) s
//       ON a.k IS NOT DISTINCT FROM s.k
//
// The domain is also used for a table that may raise an error, as a checkpoint does
// (docs/verdicts.md, "Checkpoints"), because it must not evaluate rows that no outer row needs.
#pragma once

#include "sql/dialect/common/translation.h"

// The query must have been through reshape_query() and reshape_inline_ctes().
void decorrelate_query(Translation *t, Query *query);
