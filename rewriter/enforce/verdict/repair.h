// UDF resolutions: violating rows go through a function as JSON, and come back in their own types.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

typedef struct Repair {
    const Policy *policy;
    int violates; // the column that flags the policy's violations
} Repair;

// `rows` has `width` columns of its own, of which those with `names` make up the output, and then
// flags up to `flagged`. The result has the first `width`.
Query *repair_rows(Enforcer *e, Query *rows, int width, int flagged, Vec names, Vec repairs);
