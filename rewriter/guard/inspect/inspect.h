// The guard's first step. It refuses the kinds of statement that are not known to be safe, and
// lists every name that the others use. For example,
//
//     INSERT INTO log SELECT upper(item) FROM receipts
//
// uses the relation log (inserted into), the function upper and the relation receipts (read).
//
// It walks the parse tree by libpg_query's message descriptors, so that no kind of node can be
// missed. It needs no catalog: follow/follow.h finds out what the names mean.
#pragma once

#include "rewriter/guard/inspect/inspection.h"
#include "sql/parse/raw.h"

// Inspects one statement of the message `sql`. Returns false if it is refused.
bool inspect_statement(Arena *arena, const char *sql, const RawStatement *raw,
                       Inspection *inspection, Error *error);

// Inspects SQL from the catalog, such as the body of a view or a function. Only queries are allowed
// there. `version` is the server's.
bool inspect_stored(Arena *arena, const char *sql, int version, Inspection *inspection,
                    Error *error);
