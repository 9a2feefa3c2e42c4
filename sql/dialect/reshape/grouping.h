// Splits a SELECT that aggregates, or calls window functions, into three layers:
//
//     SELECT a + 1, sum(x * y) FROM t GROUP BY a HAVING count(*) > 1
//
//     SELECT c1 + 1, c2 FROM (SELECT c1, sum(c2), count(*) FROM (SELECT a, x * y FROM t)
//                             GROUP BY c1) WHERE c3 > 1
//
// Both return the innermost, which has yet to be reshaped.
#pragma once

#include "sql/dialect/common/translation.h"

Query *grouping_split_aggregates(Translation *t, Query *query);
Query *grouping_split_windows(Translation *t, Query *query);

// Turns a reshaped grouped layer with grouping sets into a UNION ALL, with one branch for each.
void grouping_expand_sets(Translation *t, Query *grouped);
