// Enforces INSERT. Its source becomes a stage that yields only the rows which may be written.
// Defaults that a policy reads are computed there. One that is not repeatable is also written from
// there, so that the value which is judged is the one stored:
//
//     INSERT INTO t (a) SELECT x FROM s
//
//     INSERT INTO t (a, b)
//     SELECT x, b FROM (SELECT x, <default> b FROM s OFFSET 0) q WHERE <verdict>
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Returns the write. With `keep_witnesses`, a later verdict needs the witnesses of the returned
// rows. The write may then move into a new CTE, and the result is a query that yields those rows.
Query *insert_enforce(Enforcer *e, Query *write, bool keep_witnesses);
