// Builds an EXPR_SYNTAX, which is fixed pieces of SQL around ordinary operands.
#pragma once

#include "sql/parse/parser.h"

typedef struct Pieces {
    Parser *parser;
    Expr *expr;
    Buf sql; // the SQL that has been added since the last operand
} Pieces;

// `name` is what PostgreSQL calls an output column that holds the expression.
Pieces pieces_begin(Parser *parser, const char *name, int location);
// Adds the SQL `before` and the operand, or nothing if the operand is NULL.
void pieces_add_operand(Pieces *pieces, const char *before, Expr *operand);
// Adds the SQL `before`, and a name in quotes.
void pieces_add_name(Pieces *pieces, const char *before, const char *name);
// Adds the last SQL, and returns the expression.
Expr *pieces_finish(Pieces *pieces, const char *sql);
