// Finds what `pgweir check` warns of: ways to governed rows that no policy covers, such as triggers
// and materialized views, and grants that undermine a policy.
#pragma once

#include "rewriter/guard/protection/protection.h"

// Returns the warnings (of text) that the catalog is enough to find.
Vec warnings_from_catalog(Arena *arena, const Guard *guard);
// Returns a SELECT that finds the others in PostgreSQL, one in each row.
const char *warnings_query(Arena *arena, const Guard *guard);
