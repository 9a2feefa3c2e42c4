// Checks that a source under a policy with GROUP BY yields nothing but its passing cells' keys,
// counts and sums. Each scan of it must have this form, with at most HIDE's filters around `r`:
//
//     SELECT <only keys, count(*), and sums and counts of totals>
//     FROM (SELECT ... FROM r WHERE <only keys> GROUP BY <exactly the keys>) g
//     WHERE <the verdict> OFFSET 0
//
// It does not prove that a condition on a key treats its equal values alike, or that it cannot
// fail.
#pragma once

#include "rewriter/verify/verifier.h"

void cells_check(Verifier *v);
