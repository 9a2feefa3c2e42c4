// From a bound tree to PostgreSQL's SQL. Every name is quoted, every relation and column
// qualified, and every operand parenthesised. Ranges, CTEs and inner columns keep their names
// where those are unique, and get new ones where not.
#pragma once

#include "base/buf.h"
#include "base/error.h"
#include "sql/tree/tree.h"

// Ties a piece of the output to the client's text.
typedef struct Span {
    int source, output; // byte offsets
    // If not 0: the output has here, in this many bytes, the number or string that starts at
    // `source`. Any other token of its class would have given the same SQL around it. A literal
    // has either such a span wherever it was printed, or none.
    int literal_length;
} Span;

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
void print_type(Buf *out, const Type *type);
