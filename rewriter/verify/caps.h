// Checks that a cap is judged on all the rows of a statement (docs/verdicts.md, "Caps"). Its
// verdict must read a window over all of them, a subquery that aggregates them, or a running value.
// Only a write of at most one row may do without. And no cap may be judged apart in two writes.
#pragma once

#include "rewriter/verify/lineage.h"

// Whether this part of a verdict reads a value that comes from all the rows.
bool caps_reads_all_rows(Verifier *v, const Expr *part);
// Call it for each cap that the rows of a write's action have met.
void caps_check_write(Verifier *v, const Query *write, const Policy *cap, bool reads_all_rows);
