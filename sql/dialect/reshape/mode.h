// Computes mode() with windows. The engines lack it, or break a tie in another way than PostgreSQL,
// which takes the least of the commonest values.
//
//     SELECT mode() WITHIN GROUP (ORDER BY x) FROM t GROUP BY k
//     SELECT min(CASE WHEN n = most THEN x END)
//     FROM (SELECT *, max(n) OVER (PARTITION BY k) AS most
//           FROM (SELECT *, count(x) OVER (PARTITION BY k, x) AS n FROM t))
//     GROUP BY k
#pragma once

#include "sql/dialect/common/translation.h"

// Rewrites each such call of a grouped layer, whose input is yet to be reshaped.
void mode_to_windows(Translation *t, Query *grouped);
