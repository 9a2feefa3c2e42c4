// Turns a write to an automatically updatable view into one to the relation in the view's FROM, as
// PostgreSQL does. For CREATE VIEW v AS SELECT a AS x, a + b AS y FROM t WHERE p:
//
//     UPDATE v SET x = 1 WHERE y > 0   ->   UPDATE t SET a = 1 WHERE p AND a + b > 0
//
// The view's defaults are written out. Its privileges and its CHECK OPTION are left to through.h.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Whether a view with this query is automatically updatable.
bool unfold_is_possible(const Query *definition);
// The column of the underlying relation that a column of the view stands for, or -1 if it is
// computed.
int unfold_column(const Query *definition, int column);
// Changes the write in place. `definition` is the query of its target, and is used up.
void unfold_write(Enforcer *e, Query *write, Query *definition);
