// Makes a write through a view over a source or a sink a write to the table (unfold.h), which is
// then judged like any other. Two things that the backend would check at the view must not get
// lost. The client's privileges become a condition that is evaluated once, before any row:
//
//     DELETE FROM v   ->   DELETE FROM t WHERE <has_table_privilege('v', 'DELETE'), or else fail>
//
// And under WITH CHECK OPTION the judged write goes through the view after all (redirect.h).
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Unfolds each such write of the statement or refuses it, and adds the new targets to `sinks`.
void through_retarget(Enforcer *e, Query *statement);
// Whether the write was unfolded. An INSERT then needs a stage, to hold the condition.
bool through_applies(Enforcer *e, const Query *write);
// Whether an UPDATE is to go through its view, and that has this key. A stage then keeps the write
// from using any other column, which the view may lack.
bool through_needs_stage(Enforcer *e, const Query *write, const Key *key);
// Adds the view's checks to a write that has been judged.
void through_finish(Enforcer *e, Query *write);
