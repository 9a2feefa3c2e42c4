// Converts libpg_query's parse tree into our own (sql/tree/tree.h). Syntax that our tree cannot
// hold is refused, so only what was understood can be printed. Nothing in the result points into
// the text.
#pragma once

#include "base/error.h"
#include "sql/parse/raw.h"
#include "sql/tree/tree.h"

// Converts a query or write, alone or inside COPY, DECLARE, PREPARE, EXPLAIN or CREATE TABLE AS.
// `sql` is the text that `raw` came from. Its constants get a Literal. Returns NULL on error.
Statement *parse_statement(Arena *arena, const char *sql, const RawStatement *raw, Error *error);

// These parse SQL that is not the client's, such as a policy's constraint. Constants
// get no Literal. Positions are offsets in `sql` if `positions` is set, and otherwise -1.
Query *parse_query(Arena *arena, const char *sql, bool positions, Error *error);
Expr *parse_expression(Arena *arena, const char *sql, bool positions, Error *error);

// The same, without positions, for a view or a default as a server of this version has printed it.
Query *parse_stored_query(Arena *arena, const char *sql, int version, Error *error);
Expr *parse_stored_expression(Arena *arena, const char *sql, int version, Error *error);
