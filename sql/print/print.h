// Prints a bound tree as PostgreSQL's SQL. Every name is quoted, every relation and column is
// qualified, and every operation is in parentheses, so the backend cannot read it in another way:
//
//     SELECT a + 1 AS n FROM t
//     SELECT ("t"."a" + 1) AS "n" FROM "public"."t" AS "t"
//
// Ranges, CTEs and inner columns keep their names where those are unique, and otherwise get new
// ones. See also docs/architecture.md, "Why not libpg_query's deparser".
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
    // The client's parameters are $1 to $`parameters`. The supplied values (of Supplied) follow.
    int parameters;
    Vec supplied;
} Printed;

// Prints a statement, and refuses it if the text is longer than `limit` bytes.
bool print_statement(Arena *arena, const Statement *statement, size_t limit, Printed *printed,
                     Error *error);

// These print a part of a statement, for a message or for a query of the proxy's own. A range that
// is defined outside that part is printed by its alias or name.
const char *print_query_text(Arena *arena, const Query *query);
const char *print_expr_text(Arena *arena, const Expr *expr);
