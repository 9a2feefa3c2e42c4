// Checks the rules about single columns (docs/columns.md), by following values down to the scans.
// It starts at what the statement returns or stores, and at each column in the client's clauses.
//
//   - A masked column may be reached only through the THEN of `CASE WHEN <verdict> THEN ... ELSE
//     <the policy's own value> END`, once for each policy that masks it.
//   - No listed column may be reached at a scan where the passes took its source to be idle.
//
// It also finds the stop of each update that assigns a column which a MASK policy guards.
#pragma once

#include "rewriter/verify/verifier.h"

void columns_check(Verifier *v, const Statement *statement);
