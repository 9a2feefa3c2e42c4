// Finds the schema of a collation that a policy names without one. The catalog does not list
// collations, so the backend is asked.
#pragma once

#include "policy/compile/compilation.h"

// Returns the first schema of the search path that has the collation. If none does, it returns
// pg_catalog, and checking the constraint reports the name.
const char *collation_find_schema(Compilation *compilation, const char *name);
