// For a relayed engine that is not PostgreSQL: says each statement of a message again in its
// dialect, governed or not, so that only what sql/dialect/ knows can reach it.
#pragma once

#include "rewriter/result.h"
#include "sql/dialect/dialect.h"

// `sql` is what would have been sent. Sets `printed` and the steps' output offsets, or the error.
void translate_message(Arena *arena, const Catalog *catalog, const Dialect *dialect,
                       const char *sql, Rewrite *rewrite);
