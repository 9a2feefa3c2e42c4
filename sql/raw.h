// The one door to libpg_query's parser. It bounds depth first, because that parser does not.
#pragma once

#include "base/error.h"
#include "base/vec.h"

typedef struct RawStatement {
    const void *node;  // a PgQuery__Node, in the arena; only parse and screen files look inside
    int start, length; // its bytes in the text, without the semicolon
} RawStatement;

// Appends a RawStatement for each statement in `sql`. A syntax error has PostgreSQL's code, text
// and position.
bool raw_parse(Arena *arena, const char *sql, Vec *statements, Error *error);
