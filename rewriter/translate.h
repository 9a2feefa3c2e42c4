// Translates a message for an engine that speaks PostgreSQL's protocol but has another dialect.
// Every statement is translated, governed or not, so that only what sql/dialect/ knows reaches it.
#pragma once

#include "rewriter/result.h"
#include "sql/dialect/dialect.h"

// `sql` is the text that PostgreSQL would have been sent, and `edited` says that it is not the
// client's. Sets the rewrite's `printed` and its steps' output offsets. The rewrite fails at the
// first statement that cannot be translated. `oids` has the `size` bytes of the parameter types
// that a Parse message declares.
void translate_message(Arena *arena, const Catalog *catalog, const Dialect *dialect,
                       const char *sql, bool edited, const char *oids, size_t size,
                       Rewrite *rewrite);
