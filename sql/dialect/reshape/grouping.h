// Splits a SELECT that aggregates, or calls window functions, into three layers. The innermost
// computes the arguments, the middle one makes the calls, and the outermost uses their results:
//
//     SELECT a + 1, sum(x * y) FROM t GROUP BY a HAVING count(*) > 1
//
//     SELECT c1 + 1, c2 FROM (SELECT c1, sum(c2), count(*) FROM (SELECT a, x * y FROM t)
//                             GROUP BY c1) WHERE c3 > 1
#pragma once

#include "sql/dialect/common/translation.h"

// Both of these return the innermost layer, which the caller has yet to reshape.
Query *grouping_split_aggregates(Translation *t, Query *query);
Query *grouping_split_windows(Translation *t, Query *query);

// Turns a grouped layer with grouping sets into a UNION ALL, with one branch for each set:
//
//     SELECT a, sum(x) FROM t GROUP BY ROLLUP (a)
//     SELECT NULL, sum(x) FROM t UNION ALL SELECT a, sum(x) FROM t GROUP BY a
void grouping_expand_sets(Translation *t, Query *grouped);
