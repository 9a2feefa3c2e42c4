// Writes that have no stage. The verdict goes into the action's own condition, so the backend
// judges the very row version that it changes. What the verdict needs is evaluated a second time.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Each of these changes the write in place.
void action_enforce_merge(Enforcer *e, Query *merge);
void action_enforce_copy(Enforcer *e, Query *copy);
// Covers only the DO UPDATE of an upsert. insert.h judges the proposed row.
void action_enforce_upsert(Enforcer *e, Query *insert);
