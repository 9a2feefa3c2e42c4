// Drops the columns of derived tables that nothing uses. Decorrelation copies whole subqueries for
// the sake of a few columns, and DataFusion's planning time grows steeply with their number.
//
//     SELECT c1 FROM (SELECT a, b, c FROM t)
//     SELECT c1 FROM (SELECT a FROM t)
#pragma once

#include "sql/dialect/common/translation.h"

// The query must be typed, and free of correlation. A dropped target keeps its place in the list,
// with a NULL `expr`, so that the other columns keep their numbers.
void prune_query(Translation *t, Query *query);
