// The one door to libpg_query's parser. It bounds depth first, because that parser does not.
#pragma once

#include "base/error.h"
#include "base/vec.h"

// Of parentheses, and of chains of operators, joins and set operations. Lists, and chains of AND,
// OR and WHEN, are flat and may have any length.
enum {
    RAW_MAX_DEPTH = 3000
};

typedef struct RawStatement {
    const void *node;  // a PgQuery__Node, in the arena; only parse and screen files look inside
    int start, length; // its bytes in the text, without the semicolon
} RawStatement;

// Appends a RawStatement for each statement in `sql`. A syntax error has PostgreSQL's code, text
// and position.
bool raw_parse(Arena *arena, const char *sql, Vec *statements, Error *error);

typedef enum RawTokenKind {
    RAW_TOKEN_OTHER,
    RAW_TOKEN_LITERAL, // a number, a string or a bit string
    RAW_TOKEN_COMMENT,
} RawTokenKind;

typedef struct RawToken {
    RawTokenKind kind;
    int start, length;
} RawToken;

// Appends a RawToken for each token in `sql`.
bool raw_scan(Arena *arena, const char *sql, Vec *tokens, Error *error);
