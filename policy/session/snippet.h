// Builds bound expressions from short pieces of SQL, for pin.h and condition.h.
#pragma once

#include "sql/tree/tree.h"

// Parses and binds `sql`, which must be valid. Its functions, operators and types are pg_catalog's,
// $1, $2... become copies of `args` (of Expr), and CURRENT_USER is the client's login.
Expr *snippet_expr(Arena *arena, const Catalog *catalog, const char *sql, Vec args);
// Returns `text` as an SQL string.
const char *snippet_quote(Arena *arena, const char *text);
