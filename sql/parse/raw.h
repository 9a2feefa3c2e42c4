// The only caller of libpg_query's parser and scanner. That parser overflows the stack on a deeply
// nested statement, so the depth is checked first.
#pragma once

#include "base/error.h"
#include "base/vec.h"

// The most levels that a statement may nest. Parentheses count, and so does each link in a chain of
// operators, joins or set operations. Lists, and chains of AND, OR and WHEN, may have any length.
enum {
    RAW_MAX_DEPTH = 3000
};

typedef struct RawStatement {
    const void *node;  // a PgQuery__Node in the arena; only sql/parse/ and the guard read it
    int start, length; // its bytes in the text, without the semicolon
} RawStatement;

// Server versions, as catalog_server_version() gives them.
enum {
    RAW_OLDEST_VERSION = 150000,
    RAW_PARSER_VERSION = 170000,
    RAW_NEWER_VERSION = 180000, // from this one on, a server has syntax that the parser lacks
};

// Appends a RawStatement for each statement in `sql`, read as a server of this version reads it
// (older.h). A syntax error has PostgreSQL's code, text and position.
bool raw_parse_for(Arena *arena, const char *sql, int version, Vec *statements, Error *error);
// The same for an engine that is not PostgreSQL. Its clients are told of the oldest version.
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
