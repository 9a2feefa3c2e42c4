// From a bound tree to PostgreSQL's SQL. Every name is quoted, every relation and column
// qualified, and every operand parenthesised. Ranges, CTEs and inner columns keep their names
// where those are unique, and get new ones where not.
#pragma once

#include "base/buf.h"
#include "base/error.h"
#include "sql/print/span.h"
#include "sql/print/type.h"
#include "sql/tree/tree.h"

typedef struct Printed {
    const char *text;
    size_t length;
    Vec spans; // of Span, by rising output offset
} Printed;

// Refuses once the text passes `limit` bytes.
bool print_statement(Arena *arena, const Statement *statement, size_t limit, Printed *printed,
                     Error *error);
// For probes and messages. A range that it does not contain is printed by its alias or name.
const char *print_query_text(Arena *arena, const Query *query);
const char *print_expr_text(Arena *arena, const Expr *expr);
