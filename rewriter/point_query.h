// Recognises a "point query": a SELECT of columns from the one row that a unique key names.
//
//     SELECT item, cost FROM receipts WHERE id = $1 AND gone IS NULL LIMIT 1
//
// Its best plan is the same for all values, and each of its literals means the same as a parameter.
// So the backend can keep one plan for it: see proxy/relay/reuse.h.
//
// No value of it needs a conversion that can fail. A literal is converted before any row is read,
// and the rewriter relies on that. A parameter is converted for each row that gets so far, so this
// would fail just if a hidden row has the secret:
//
//     ... WHERE id = 2 AND secret = 42 AND a_float = 1e400
#pragma once

#include "sql/tree/tree.h"

// `statement` is bound, and not yet rewritten. `parameter_types` (of Type, or NULL) are those that
// the client has declared.
bool point_query_is(Arena *arena, const Statement *statement, Vec parameter_types);
