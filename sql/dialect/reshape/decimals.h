// Works out how an engine holds a `numeric`. A quotient, an average and the like are doubles there,
// and so is whatever is computed from one.
#pragma once

#include "sql/dialect/common/translation.h"

enum {
    DECIMALS_INEXACT = -1
};

// Returns the most digits that a typed number can have after its point, or DECIMALS_INEXACT unless
// it is known to be an integer or a decimal.
int decimals_scale(Translation *t, const Expr *expr);

// Casts each `numeric` column of a recursive CTE to one type in all its terms. It refuses a column
// whose digits after the point grow with each step.
//
//     SELECT 1.5 UNION ALL SELECT x + 0.25 FROM c
//     SELECT 1.5::numeric(38,2) UNION ALL SELECT (x + 0.25)::numeric(38,2) FROM c
void decimals_unify_terms(Translation *t, Cte *cte);
