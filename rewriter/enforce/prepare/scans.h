// Puts a subquery around each range that later steps could not work with as it stands:
//
//     FROM r   ->   FROM (SELECT a, b FROM r) r
//
//   - A source under HIDE needs a place for the condition that picks its visible rows.
//   - A source on the nullable side of an outer join needs a place for a column that is NULL only
//     in a null-extended row.
//   - A subquery or a view in the FROM of a write may need a fence, if the target has hidden rows.
//   - A subquery whose whole row is used needs that row kept apart from columns added later.
//
// A wrapped Range keeps its address and its column numbers, so references to it stay valid.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Puts one around each scan of which a masked column is read (mask.h), and masks the targets of
// writes. Call it first: HIDE then keeps a mask that could fail away from hidden rows.
void scans_mask(Enforcer *e, Query *statement);
void scans_prepare(Enforcer *e, Query *statement);
