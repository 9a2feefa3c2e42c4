// Recognises a block that yields rows as a UDF returned them (docs/verdicts.md, "Resolutions"). Its
// WHERE tests the function's result, and it passes on no value that the function was given.
//
//     a tuple UDF      SELECT ... FROM (SELECT CASE WHEN <flag> THEN f(<row>) END j ... OFFSET 0)
//                      WHERE CASE WHEN <flag> THEN <a test of j>::bool ELSE true END
//     a relation UDF   SELECT ... FROM (SELECT array_agg(<row>) o, array_agg(<flag>) v ...) a,
//                      f(a.o, a.v) j WHERE <a test of j>::bool
#pragma once

#include "rewriter/verify/lineage.h"

typedef struct Repairing {
    const Expr *flag; // true for a row that violates; NULL if the block repairs nothing
    const Expr *call;
    // The block's uses of CTEs. After a relation UDF, it reads the rows again through them, to find
    // the exact values that the function returned unchanged.
    const Marks *lookups;
} Repairing;

Repairing repairs_of_block(Verifier *v, const Query *block);
// Whether the function is the policy's, and is called as its kind must be.
bool repairs_calls_own(const Repairing *repairing, const Policy *policy);
