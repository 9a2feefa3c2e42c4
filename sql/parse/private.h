// The functions with which the parser's files convert each kind of node. After an error they go on
// with placeholder nodes, so they never return NULL for a node that is present.
//
// The calls follow the grammar: command.c calls query.c and write.c, which call expr.c, which calls
// constant.c, syntax.c and json.c. A nested query goes back through parser_query(), and a nested
// expression through parser_expr(). write.c borrows the clauses that it shares with SELECT from
// query.c.
#pragma once

#include "sql/parse/parser.h"

// ---- expr.c

Expr *parser_expr(Parser *parser, const Node *node);
Vec parser_exprs(Parser *parser, size_t count, Node *const *nodes);

// Applies subscripts and field names to `base`, as in base[1].f.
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

// Converts the SEARCH and CYCLE clauses of a CTE.
void parser_search(Parser *parser, const PgQuery__CommonTableExpr *raw, Cte *cte);

// ---- json.c

// Refuses a node that is not SQL/JSON.
Expr *parser_json(Parser *parser, const Node *node);
Range *parser_json_table(Parser *parser, const PgQuery__JsonTable *table);

// ---- query.c

Query *parser_query(Parser *parser, const Node *node);
void parser_with(Parser *parser, const PgQuery__WithClause *with, Query *query);
Vec parser_targets(Parser *parser, size_t count, Node *const *nodes);
Range *parser_relation(Parser *parser, const PgQuery__RangeVar *relation);
Vec parser_ranges(Parser *parser, size_t count, Node *const *nodes);

// ---- write.c

// Returns NULL if the node is not a write.
Query *parser_write(Parser *parser, const Node *node);
Assignment *parser_assignment(Parser *parser, const char *column, Expr *value);

// ---- command.c

void parser_command(Parser *parser, const Node *node, Statement *statement);
