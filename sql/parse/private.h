// What the parse files share. After an error they go on with placeholder nodes, and never return
// NULL for a node that is present.
#pragma once

#include "base/buf.h"
#include "sql/parse/parse.h"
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

// parse.c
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

// parse_expr.c
Expr *parser_node(Parser *parser, ExprKind kind, int location);
Expr *parser_expr(Parser *parser, const Node *node);
Vec parser_exprs(Parser *parser, size_t count, Node *const *nodes);
Expr *parser_indirection(Parser *parser, Expr *base, size_t count, Node *const *steps);
Window *parser_window(Parser *parser, const PgQuery__WindowDef *definition);

// parse_constant.c
Expr *parser_constant(Parser *parser, const PgQuery__AConst *constant);
Expr *parser_keyword(Parser *parser, const PgQuery__SQLValueFunction *function);
const Type *parser_type(Parser *parser, const PgQuery__TypeName *name);

// parse_syntax.c
Expr *parser_xml(Parser *parser, const PgQuery__XmlExpr *xml);
Expr *parser_xml_serialize(Parser *parser, const PgQuery__XmlSerialize *xml);
Range *parser_xml_table(Parser *parser, const PgQuery__RangeTableFunc *table);
Expr *parser_current_of(Parser *parser, const PgQuery__CurrentOfExpr *current);
void parser_search(Parser *parser, const PgQuery__CommonTableExpr *raw, Cte *cte);

// parse_query.c
Query *parser_query(Parser *parser, const Node *node);
void parser_with(Parser *parser, const PgQuery__WithClause *with, Query *query);
Vec parser_targets(Parser *parser, size_t count, Node *const *nodes);
Range *parser_relation(Parser *parser, const PgQuery__RangeVar *relation);
Vec parser_ranges(Parser *parser, size_t count, Node *const *nodes);

// parse_write.c: NULL if the node is no write.
Query *parser_write(Parser *parser, const Node *node);
Assignment *parser_assignment(Parser *parser, const char *column, Expr *value);

// parse_command.c
void parser_command(Parser *parser, const Node *node, Statement *statement);
