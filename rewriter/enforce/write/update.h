// UPDATE and DELETE. Where rows are only removed, and the verdict needs no join, it becomes one
// more condition in WHERE. Otherwise a stage locks the rows, computes their new values once, and
// judges:
//
//     UPDATE t SET a = f(s.x) FROM s WHERE p
//     UPDATE t SET a = q.a FROM (<judged> SELECT t.key, f(s.x) a FROM t, s WHERE p FOR UPDATE OF t)
//     q WHERE t.key = q.key
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Changes the write in place. With `keep_witnesses`, a later verdict needs the witnesses of the
// returned rows, and this sets their flow.
void update_enforce(Enforcer *e, Query *write, bool keep_witnesses);
