// The UDF resolutions (docs/verdicts.md, "Resolutions"). Violating rows are passed to the policy's
// function as JSON, and what it returns is converted back to the columns' types. A value that it
// returns unchanged is taken from the original row instead.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

typedef struct Repair {
    const Policy *policy;
    int violates; // the column that flags the policy's violations
} Repair;

// Whether the source of the policy's function has the column's name as a word, or cannot be read.
bool repair_may_name(Enforcer *e, const Policy *policy, const char *column);

// Applies `repairs`, a list of Repair, and returns a query with the first `width` columns of
// `rows`. The columns from `width` up to `flagged` are the flags of violations. `names` has the key
// in the JSON object for each of the first `width`, or NULL for a column that the function does not
// see. `unassigned` names the columns that an update leaves as they are. If the function of a
// policy without a sink changes one of them, the statement ends. So it does if any tuple function
// changes one of `withheld`.
Query *repair_rows(Enforcer *e, Query *rows, int width, int flagged, Vec names, Vec unassigned,
                   Vec withheld, Vec repairs);
