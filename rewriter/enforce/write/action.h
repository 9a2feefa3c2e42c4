// Enforces the writes that cannot have a stage: MERGE, COPY FROM, and the update of an upsert. The
// verdict goes into the action's own condition, so the backend judges the very row version that it
// changes. The values that the verdict reads are evaluated a second time there:
//
//     WHEN MATCHED AND p THEN UPDATE SET a = x
//     WHEN MATCHED AND CASE WHEN p THEN <verdict on x> ELSE false END THEN UPDATE SET a = x
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Each of these changes the write in place.
void action_enforce_merge(Enforcer *e, Query *merge);
void action_enforce_copy(Enforcer *e, Query *copy);
// Covers only the DO UPDATE of an upsert. insert.h judges the proposed row.
void action_enforce_upsert(Enforcer *e, Query *insert);
