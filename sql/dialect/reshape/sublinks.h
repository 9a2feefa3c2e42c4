// Moves the EXISTS and scalar subqueries of a plain SELECT (reshape.h) to its spine, as lateral
// derived tables of at most one row.
#pragma once

#include "sql/dialect/common/translation.h"

void sublinks_to_joins(Translation *t, Query *query);
// Whether it is a grouped layer without GROUP BY, which yields exactly one row.
bool sublinks_is_grand_total(const Range *range);
