// Rewrites count, sum and avg over rows that stand for cells. Each adds up *parts* (scan.h): what
// one such row contributes for all the rows that it stands for.
//
//     count(*)                         COALESCE(sum(c.n), 0)::int8
//     sum(cost * share)                sum(c.sum::numeric * share::numeric)
//     sum(CASE WHEN a THEN cost        sum(CASE WHEN a THEN c.sum ELSE 5 * c.n END)::int8
//              ELSE 5 END)
//     avg(cost)                        sum(c.sum) / NULLIF(sum(c.count), 0)
//
// In a join the weights multiply. A subquery in between gets a further column for each part.
#pragma once

#include "rewriter/enforce/cells/scan.h"

// Call it after weights_decide().
void parts_rewrite(Cells *cells, Query *statement);
