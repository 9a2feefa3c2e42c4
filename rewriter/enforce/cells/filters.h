// Repeats the client's conditions on keys below the grouping, so that only the wanted cells are
// counted, and an index can find their rows:
//
//     SELECT sum(cost) FROM (SELECT * FROM r) q WHERE q.cat = 'Meal'
//     ... (SELECT cat, sum(cost) FROM r WHERE cat = 'Meal' GROUP BY cat ...) ...
//
// A condition goes there only if it cannot fail, since it meets the rows of hidden cells, and if it
// keeps all of a cell's rows or none. `price::text = '1.0'` would tell 1.0 from 1.00.
#pragma once

#include "rewriter/enforce/cells/scan.h"

void filters_push(Cells *cells, Query *statement);
