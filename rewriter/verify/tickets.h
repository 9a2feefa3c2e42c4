// Recognises the stop of ASK, which judges all rows at once, and lets them pass if they are
// approved (docs/verdicts.md, "Resolutions"):
//
//     (SELECT CASE WHEN count(*) = 0 THEN 't' WHEN <a test of the approval> THEN 't'
//                  ELSE <marker> || ... END
//      FROM <a materialized CTE> WHERE <a flag>)
#pragma once

#include "rewriter/verify/verifier.h"

// If the expression is such a subquery, returns its flag, a column of the CTE. Else NULL.
const Expr *tickets_flag(const Expr *subquery);
