// From libpg_query's messages to our tree. Syntax that the tree cannot hold is refused, so only
// what was understood can be printed. Nothing in the result points into the text.
#pragma once

#include "base/error.h"
#include "sql/parse/raw.h"
#include "sql/tree/tree.h"

// A query or write, alone or inside COPY, DECLARE, PREPARE, EXPLAIN or CREATE TABLE AS. `sql` is
// the text that `raw` came from. Its constants get a Literal. NULL on error.
Statement *parse_statement(Arena *arena, const char *sql, const RawStatement *raw, Error *error);

// For SQL that is not the client's: a view, a default or a constraint. Constants get no Literal.
// Positions are offsets in `sql` if `positions` is set, else -1.
Query *parse_query(Arena *arena, const char *sql, bool positions, Error *error);
Expr *parse_expression(Arena *arena, const char *sql, bool positions, Error *error);
