#pragma once

#include "base/map.h"
#include "sql/print/span.h"
#include "sql/print/type.h"
#include "sql/tree/tree.h"

// Whether a literal is pinned is known only when printing is over.
typedef struct Mark {
    Span span;
    const Literal *literal;
} Mark;

// Names given out in one namespace.
typedef struct Names {
    Map taken;
    int made;
} Names;

typedef struct Printer {
    Arena *arena;
    Buf out;
    size_t limit;
    Vec marks;          // of Mark
    Names ranges, ctes; // each is unique in the whole statement
    Map names;          // by the address of a Range or Cte
    Map columns;        // a Vec of names, by the address of a Query or a function's Range
    Vec keys; // of EXPR_SUBQUERY: those in the keys that other expressions may have to match
    const Range *bare; // its columns are printed without its name
} Printer;

void printer_text(Printer *printer, const char *text);
void printer_name(Printer *printer, const char *name);
void printer_qualified(Printer *printer, const char *schema, const char *name);
// (name, ...)
void printer_name_list(Printer *printer, Vec names);
// Notes that what comes next stands for the client's text at `position`.
void printer_mark(Printer *printer, int position);
// Notes that the output from `start` on is this literal.
void printer_mark_literal(Printer *printer, const Literal *literal, size_t start);
const char *printer_range_name(Printer *printer, const Range *range);
const char *printer_cte_name(Printer *printer, const Cte *cte);
// Unique names for the columns of a query, or of a range that is no relation.
Vec printer_query_columns(Printer *printer, const Query *query);
Vec printer_range_columns(Printer *printer, const Range *range);

Vec printer_output_columns(Printer *printer, const Query *query);
