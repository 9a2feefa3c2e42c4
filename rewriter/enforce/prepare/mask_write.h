// Keeps a write from storing a mask over the real value, and from lifting one (docs/columns.md,
// "Writes"). An update is stopped on a row that violates a MASK policy if it assigns a column that
// the policy *guards*:
//
//   - a masked one, since a client writes back what it has read;
//   - one that the constraint reads, since the row could then pass;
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
// Adds the stops to the updates of a MERGE or an upsert. Call it once the write has been judged.
void mask_write_stop_actions(Enforcer *e, Query *write);
// The columns of the target that any of its MASK policies guards. Of text.
Vec mask_write_guarded(Enforcer *e, const Range *target);
