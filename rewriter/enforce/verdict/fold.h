// Simplifies a write's verdict where the proxy can decide parts of it. For a write of one row,
// parsing and planning the verdict is most of what a policy costs the backend. This is the verdict
// of a state machine on UPDATE t SET state = 'B', before and after:
//
//     t.id = t.id AND CASE WHEN t.state = 'A' THEN CAST('B' AS text) = 'B'
//                          WHEN t.state = 'B' THEN CAST('B' AS text) IN ('A', 'C') END
//
//     t.state = 'A'
//
// The result holds only for the string that is written, so the literal is pinned, and the cache
// keeps one rewrite for each value. That is done only for strings that the constraint names, of
// which there are few. Statements that write any other text still share one rewrite.
#pragma once

#include "rewriter/enforce/provenance/application.h"

// Returns a condition that is true exactly where `verdict` is. False and NULL may be exchanged.
Expr *fold_verdict(Enforcer *e, const Subject *subject, Expr *verdict);
