// The state of one conversion, and helpers for reading libpg_query's protobuf messages.
#pragma once

#include "base/buf.h"
#include "base/error.h"
#include "sql/tree/make.h"

#include <pg_query.h>
#include <pg_query/pg_query.pb-c.h>

typedef PgQuery__Node Node;

// Expands to the count and the array of a message's repeated field, as two arguments.
#define NODES(message, field) (message)->n_##field, (message)->field
#define IS_NODE(node, KIND) ((node) && (node)->node_case == PG_QUERY__NODE__NODE_##KIND)

// PostgreSQL's CURSOR_OPT bits.
enum {
    CURSOR_BINARY = 0x1,
    CURSOR_SCROLL = 0x2,
    CURSOR_NO_SCROLL = 0x4,
    CURSOR_INSENSITIVE = 0x8,
    CURSOR_HOLD = 0x20,
};

typedef struct Parser {
    Arena *arena;
    Error *error;
    const char *sql;
    int shift;                       // bytes that were put before the caller's text
    bool positions;                  // give nodes their positions in the text
    bool literals;                   // give constants a Literal
    const PgQuery__IntoClause *into; // the one INTO clause that command.c has handled
} Parser;

// Converts one of libpg_query's locations to an offset in the caller's text, or to -1.
int parser_position(const Parser *parser, int location);

// Returns the text, or NULL if it is empty, which is how protobuf stores an absent string.
const char *parser_text(const char *text);

// Returns the texts of a list of String nodes.
Vec parser_strings(Parser *parser, size_t count, Node *const *nodes);
// Splits [[database.]schema.]name.
void parser_qualified(Parser *parser, size_t count, Node *const *nodes, const char **schema,
                      const char **name);
// Refuses syntax that the tree cannot hold.
void parser_refuse(Parser *parser, const Node *node);

// Appends a list of names to `sql`, each in quotes.
void parser_add_names(Buf *sql, size_t count, Node *const *nodes, const char *separator);

// Makes an expression that has no arguments yet.
Expr *parser_node(Parser *parser, ExprKind kind, int location);
