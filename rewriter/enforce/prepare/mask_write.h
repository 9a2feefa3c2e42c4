// Keeps a write from storing a mask over the real value, and from lifting one (docs/columns.md,
// "Writes"). An update is stopped on a row that violates a MASK policy if it assigns a column that
// the policy *guards*:
//
//   - a masked one, since a client writes back what it has read;
//   - one that the constraint reads, since the row could then pass;
//   - one that a mask combines with a masked one, since the mask could then show more;
//   - one that shares a CHECK or a generated column with those, since the outcome would tell.
//
// For a plain UPDATE, the stop is a KILL policy on the target's old row, made for this statement.
// So write/ judges it like any other: on the version that is replaced, and only for rows that are
// written. The actions of MERGE and of an upsert have a condition of their own to put it in.
#pragma once

#include "rewriter/enforce/prepare/uses.h"

// Adds the policies for plain updates, and refuses an upsert whose conflict target has a masked
// column. Call it before enforcer_find_policies().
void mask_write_prepare(Enforcer *e, const Query *statement, const Uses *uses);
// For an action of MERGE or of an upsert: a condition that is true or ends the statement. NULL if
// it needs none.
Expr *mask_write_stop(Enforcer *e, Range *target, const Action *action);
// The columns of the target that any of its MASK policies guards. Of text.
Vec mask_write_guarded(Enforcer *e, const Range *target);
