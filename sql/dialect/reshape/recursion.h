// Expresses a recursive UNION with UNION ALL, for an engine that has only that.
//
// UNION drops a row that an earlier step has yielded. No step can yield such a row if a column
// counts the steps: it starts at an integer constant, and each step adds the same constant. So it
// is enough to drop the duplicates within each step:
//
//     SELECT 1, a FROM s UNION SELECT n + 1, b FROM r JOIN e ON ...
//     SELECT DISTINCT 1, a FROM s UNION ALL SELECT DISTINCT n + 1, b FROM r JOIN e ON ...
#pragma once

#include "sql/dialect/common/translation.h"

// Rewrites a typed CTE so, before it is reshaped. It refuses one that has no such column.
void recursion_to_union_all(Translation *t, Cte *cte);
