// Recognises the one checkpoint that needs no fence, in the subquery of an EXISTS over plain
// tables:
//
//     EXISTS (SELECT FROM r WHERE <w> AND (CASE WHEN <w> THEN <text> ELSE 'f' END)::bool)
//
// No condition from outside can get in, since nothing leaves an EXISTS but whether it has a row.
// And the planner may cast the text as early as it likes: the CASE repeats each of the block's
// other conditions and reads each of its tables, so only a row of the subquery gets to the text.
#pragma once

#include "rewriter/verify/verifier.h"

// The cast, if the block has this form. Else NULL.
const Expr *membership_stop(Verifier *v, const Query *block);
