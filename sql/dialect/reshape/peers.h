// SQL Server cannot order a RANGE frame, which is the default one, by text or bytes of any length.
// So a layer below numbers each set of peers, and the window is ordered by that number:
//
//     SELECT sum(x) OVER (ORDER BY name) FROM t
//     SELECT sum(x) OVER (ORDER BY n) FROM (SELECT x, dense_rank() OVER (ORDER BY name) n FROM t)
#pragma once

#include "sql/dialect/common/translation.h"

// Does that to each such window of the layer in which grouping_split_windows() has put the calls.
void peers_number(Translation *t, Query *layer);
