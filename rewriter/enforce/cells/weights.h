// Decides for each scan whether one row for each cell will do. Such a row has a *weight*, the
// number of rows that it stands for. That is enough if it only passes through joins, plain
// subqueries and UNION ALL, to end in DISTINCT, EXISTS, IN, or aggregates that parts.h can weigh.
//
// Anything else takes its rows one by one, so the scans under it repeat each cell's row:
//
//     SELECT cat FROM r
//     SELECT c.cat FROM (<the cells>) c, generate_series(1, c.n)
#pragma once

#include "rewriter/enforce/cells/scan.h"

// Calls scan_repeat() where it is needed, and fills in `takes_rows`.
void weights_decide(Cells *cells, Query *statement);
// Whether repeating a row of its input leaves the aggregate's result as it is.
bool weights_are_ignored_by(const Expr *aggregate);
