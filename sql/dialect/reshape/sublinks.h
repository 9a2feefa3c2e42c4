// Turns the EXISTS and scalar subqueries of a plain SELECT (reshape.h) into lateral derived tables
// of at most one row, at the end of its join chain. It is the first step of decorrelate.h.
//
//     SELECT EXISTS (q) FROM t
//     SELECT s.c1 IS NOT NULL
//     FROM t LEFT JOIN LATERAL (SELECT c1 FROM (SELECT 1 FROM (q)) GROUP BY c1) s ON true
#pragma once

#include "sql/dialect/common/translation.h"

void sublinks_to_joins(Translation *t, Query *query);

// Whether the range is a grand total: a layer that aggregates without GROUP BY, and so always
// yields exactly one row.
bool sublinks_is_grand_total(const Range *range);
