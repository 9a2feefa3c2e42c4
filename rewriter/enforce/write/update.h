// Enforces UPDATE and DELETE. Where the verdict needs no join and no UDF, it can usually be one
// more condition in WHERE. Otherwise a stage locks the rows, computes their new values once, and
// judges them. The write then finds them again by a key:
//
//     UPDATE t SET a = f(s.x) FROM s WHERE p
//
//     UPDATE t SET a = q.a
//     FROM (SELECT * FROM (SELECT t.key, f(s.x) a FROM t, s WHERE p FOR NO KEY UPDATE OF t) r
//           WHERE <verdict>) q
//     WHERE t.key = q.key
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Changes the write in place. With `keep_witnesses`, a later verdict needs the witnesses of the
// returned rows, and this sets their flow.
void update_enforce(Enforcer *e, Query *write, bool keep_witnesses);
