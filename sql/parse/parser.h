#pragma once

#include "base/buf.h"
#include "base/error.h"
#include "sql/tree/make.h"

#include <pg_query.h>
#include <pg_query/pg_query.pb-c.h>

typedef PgQuery__Node Node;

// The members `n_field` and `field` of a message, as two arguments.
#define NODES(message, field) (message)->n_##field, (message)->field
#define IS_NODE(node, KIND) ((node) && (node)->node_case == PG_QUERY__NODE__NODE_##KIND)

typedef struct Parser {
    Arena *arena;
    Error *error;
    const char *sql;
    int shift;                       // bytes that were put before the caller's text
    bool positions;                  // keep them
    bool literals;                   // give constants a Literal
    const PgQuery__IntoClause *into; // a SELECT INTO that has been dealt with
} Parser;

int parser_position(const Parser *parser, int location);
// NULL for protobuf's empty string.
const char *parser_text(const char *text);
Vec parser_strings(Parser *parser, size_t count, Node *const *nodes);
// Splits [[database.]schema.]name.
void parser_qualified(Parser *parser, size_t count, Node *const *nodes, const char **schema,
                      const char **name);
// Refuses syntax that the tree cannot hold.
void parser_refuse(Parser *parser, const Node *node);
void parser_add_names(Buf *sql, size_t count, Node *const *nodes, const char *separator);

Expr *parser_node(Parser *parser, ExprKind kind, int location);
