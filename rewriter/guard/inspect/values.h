// Finds the literals of a statement that are plain values: operands that only the backend looks at.
// The plan cache may swap those. Any other can change what the statement does, and is part of its
// shape. Here 42 and 10 are plain values, and 0 and 5 are not:
//
//     EXPLAIN (ANALYZE 0) SELECT item::char(5) FROM receipts WHERE id = 42 LIMIT 10
#pragma once

#include "sql/parse/raw.h"

// Returns their offsets (of int) in the message `sql`.
Vec values_find_plain(Arena *arena, const char *sql, const RawStatement *raw);
