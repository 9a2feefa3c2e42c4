// Drops the columns of derived tables that nothing uses. Decorrelation copies whole subqueries for
// a few of their columns, and DataFusion's time to plan grows steeply with their number.
#pragma once

#include "sql/dialect/common/translation.h"

// For a typed query with no correlation. A target that is dropped keeps its place, with no `expr`.
void prune_query(Translation *t, Query *query);
