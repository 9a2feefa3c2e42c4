// Writes (section 6 of the contract). A write's rows are judged either in a query that feeds it,
// its stage, or in a condition of its own.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Returns the write, or a query that takes its place.
Query *write_enforce(Enforcer *e, Query *write);
// For a write in WITH, whose RETURNING rows keep their witnesses.
void write_enforce_cte(Enforcer *e, Cte *cte);
