// Lets a window skip the partitions that a condition outside drops as a whole. The planner does so
// by itself, but not through the fence of the window's checkpoint. So the condition is repeated
// below the window, through subqueries, views, and CTEs that are read once:
//
//     SELECT * FROM (SELECT k, rank() OVER (PARTITION BY k ORDER BY v) FROM r) q WHERE k = 7
//     SELECT * FROM (SELECT k, rank() OVER (PARTITION BY k ORDER BY v) FROM r WHERE k = 7) q
//     WHERE k = 7
//
// The result stays the same, and the rows of the skipped partitions are not judged.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Call it once views are expanded, and before HIDE and MASK are applied, which must treat the
// copies like the client's other conditions.
void partitions_skip(Enforcer *e, Query *statement);
