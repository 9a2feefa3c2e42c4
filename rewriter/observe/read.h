// Adds the verdict column to a read. Verdicts are computed in a block around it, after its LIMIT.
// Where that block is needless, they move into the query's own select list:
//
//     SELECT k FROM r GROUP BY k
//     SELECT q.k, CASE WHEN q.m < 500 ... FROM (SELECT k, max(cost) m FROM r GROUP BY k) q
//     SELECT k, CASE WHEN max(cost) < 500 ... FROM r GROUP BY k
#pragma once

#include "rewriter/observe/letters.h"

// Returns the query, or one around it, with the column as its last. `watched` is of Watched.
Query *read_add_verdicts(Enforcer *e, Vec watched, Query *query);
