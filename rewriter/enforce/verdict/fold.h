// The parts of a write's verdict that can be decided here. For a write of one row, parsing and
// planning them is most of what a policy costs the backend.
//
//     t.id = t.id AND CASE WHEN t.state = 'A' THEN CAST('B' AS text) = 'B'
//                          WHEN t.state = 'B' THEN CAST('B' AS text) IN ('A', 'C') END
//     t.state = 'A'
//
// The rewrite then holds only for the string that is written. So that is done only for a string
// that the verdict names, of which there are few, and free text still shares one cached rewrite.
#pragma once

#include "rewriter/enforce/provenance/application.h"

// True exactly where `verdict` is. It may be false where that was NULL, and the other way round.
Expr *fold_verdict(Enforcer *e, const Subject *subject, Expr *verdict);
