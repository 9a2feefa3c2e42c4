// Enforces policies on writes (docs/verdicts.md, "Writes"). The rows are judged in one of two
// places: in a *stage*, which is a query that computes them and feeds the write, or in a condition
// of the write itself. insert.h, update.h and action.h say which is used when.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Enforces the statement's main write. Returns it, or a query over it if the rows of RETURNING need
// a verdict of their own.
Query *write_enforce(Enforcer *e, Query *write);
// Enforces a write in WITH. Its returned rows keep their witnesses if a later verdict needs them.
void write_enforce_cte(Enforcer *e, Cte *cte);
