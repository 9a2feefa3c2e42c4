// Counts only the cells that a join will keep. The planner cannot take a join through the cells'
// fence, so a filter on the joined table is repeated below the grouping, as a condition on the key:
//
//     SELECT sum(cost) FROM r JOIN days d ON d.day = r.day WHERE d.year = 2024
//     ... (SELECT day, sum(cost) FROM r WHERE day IN (SELECT day FROM days WHERE year = 2024)
//          GROUP BY day ...) ...
//
// The keys of hidden cells decide which rows of that table are looked at, so nothing there may
// fail.
#pragma once

#include "rewriter/enforce/cells/scan.h"

// `conditions` are those that a row of the scan must meet, together with one row of each other
// range in `others`, to have any effect.
void joined_push(Cells *cells, const CellScan *scan, Vec others, Vec conditions);
