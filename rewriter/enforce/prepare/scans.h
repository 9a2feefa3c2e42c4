// Step 1b: puts a subquery around each range that cannot be annotated as it stands.
//
//   - A source under HIDE reads only its visible rows.
//   - A source on the nullable side of an outer join gets a place for a column that is never NULL.
//   - A subquery whose whole row is used keeps that row apart from columns that are added later.
//
// A wrapped Range keeps its address and its column numbers, so references to it stay as they are.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

void scans_prepare(Enforcer *e, Query *statement);
