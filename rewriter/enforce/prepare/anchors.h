// Keeps a HIDE filter at its scan when that is on the side of an outer join that may be missing.
//
// From version 16, PostgreSQL moves the WHERE of such a subquery into the join's ON. What reads a
// column goes back down to the scan. What reads none is tested at the join, after the client's
// expressions have run on hidden rows. A condition can also lose its columns when constants are
// folded, as `team = NULL OR is_admin()` does. So a doubtful one is given a column to hold on to:
//
//     WHERE is_admin()   ->   WHERE CASE WHEN num_nulls(id) >= 0 THEN is_admin() ELSE false END
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Anchors the conditions in the WHERE of `wrapper`, whose only range is `scan`. Returns false if
// one needs a column and there is none to give it. Then the wrapper must be a fence.
bool anchors_add(Enforcer *e, Query *wrapper, const Range *scan);
