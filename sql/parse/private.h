// What the parse files share. After an error they go on with placeholder nodes, and never return
// NULL for a node that is present.
#pragma once

#include "sql/parse/parser.h"

// ---- expr.c

Expr *parser_expr(Parser *parser, const Node *node);
Vec parser_exprs(Parser *parser, size_t count, Node *const *nodes);
Expr *parser_indirection(Parser *parser, Expr *base, size_t count, Node *const *steps);
Window *parser_window(Parser *parser, const PgQuery__WindowDef *definition);

// ---- constant.c

Expr *parser_constant(Parser *parser, const PgQuery__AConst *constant);
Expr *parser_keyword(Parser *parser, const PgQuery__SQLValueFunction *function);
const Type *parser_type(Parser *parser, const PgQuery__TypeName *name);

// ---- syntax.c

Expr *parser_xml(Parser *parser, const PgQuery__XmlExpr *xml);
Expr *parser_xml_serialize(Parser *parser, const PgQuery__XmlSerialize *xml);
Range *parser_xml_table(Parser *parser, const PgQuery__RangeTableFunc *table);
Expr *parser_current_of(Parser *parser, const PgQuery__CurrentOfExpr *current);
void parser_search(Parser *parser, const PgQuery__CommonTableExpr *raw, Cte *cte);

// ---- query.c

Query *parser_query(Parser *parser, const Node *node);
void parser_with(Parser *parser, const PgQuery__WithClause *with, Query *query);
Vec parser_targets(Parser *parser, size_t count, Node *const *nodes);
Range *parser_relation(Parser *parser, const PgQuery__RangeVar *relation);
Vec parser_ranges(Parser *parser, size_t count, Node *const *nodes);

// ---- write.c

Query *parser_write(Parser *parser, const Node *node);
Assignment *parser_assignment(Parser *parser, const char *column, Expr *value);

// ---- command.c

void parser_command(Parser *parser, const Node *node, Statement *statement);
