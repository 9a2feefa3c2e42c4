// Applies the policies with GROUP BY (docs/totals.md). Their source's rows fall into *cells* by the
// policy's keys, and a client gets only what follows from the passing cells' keys, counts and sums.
//
// Safety rests on the scan alone, which becomes a subquery with one row for each passing cell. The
// rest of the statement is rewritten so that it still gives the plain query's answer:
//
//     SELECT count(*), avg(cost) FROM r WHERE cat <> 'Gift'
//
//     SELECT sum(c.n), sum(c.s) / sum(c.k)
//     FROM (SELECT cat, count(*) n, sum(cost) s, count(cost) k FROM r WHERE cat <> 'Gift'
//           GROUP BY cat HAVING <the constraint> OFFSET 0) c
//     WHERE cat <> 'Gift'
//
//     scan.h         builds that subquery
//     uses.h         refuses each use of a column that the cells cannot answer
//     weights.h      finds where a cell's one row will not do, and repeats it there
//     filters.h      repeats conditions on keys inside the subquery
//     joined.h       does so for the conditions on a table that is joined by a key
//     parts.h        rewrites count, sum and avg
//     plain_type.h   finds the types that the plain query would give them
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Call it once views are expanded, and before prepare/scans.h, which applies the plain HIDE
// policies to the scans inside the cells.
void cells_apply(Enforcer *e, Query *statement);
