// The printer's state, and what all its files need: writing text, choosing unique names, and
// recording where the output came from.
#pragma once

#include "base/map.h"
#include "sql/print/span.h"
#include "sql/print/type.h"
#include "sql/tree/tree.h"

// A span in the making. Printing can still pin its literal, so whether that may be swapped is
// decided at the end.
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
    Names ranges, ctes; // each of these names is unique in the whole statement
    Map names;          // the name chosen for a Range or Cte, by its address
    Map columns;        // a Vec of names, by the address of a Query or a function's Range
    Vec keys;           // of EXPR_SUBQUERY: see printer_note_keys()
    const Range *bare;  // a range whose columns are printed without its name
    // The statement's own query, if that reads just one table. Its select list and WHERE name the
    // columns without the table, which the backend parses faster. Meanwhile `sole` is that table.
    const Query *simple;
    const Range *sole;
    int parameters; // how many the client has, as far as is known
    Vec supplied;   // of Supplied, in the order of their numbers
    Map numbers;    // each one's place in that list, by its address
} Printer;

void printer_text(Printer *printer, const char *text);
void printer_name(Printer *printer, const char *name);
void printer_qualified(Printer *printer, const char *schema, const char *name);

// Prints ("a", "b"), or nothing for an empty list.
void printer_name_list(Printer *printer, Vec names);
// Notes that what comes next stands for the client's text at `position`.
void printer_mark(Printer *printer, int position);
// Notes that the output from `start` on is this literal.
void printer_mark_literal(Printer *printer, const Literal *literal, size_t start);

// Prints a parameter of the client's, or a supplied value as a parameter after those.
void printer_parameter(Printer *printer, const Expr *expr);

// Return the unique name of a range or CTE, which is chosen on first use.
const char *printer_range_name(Printer *printer, const Range *range);
const char *printer_cte_name(Printer *printer, const Cte *cte);

// Return unique names for the columns of a subquery, or of a range that is not a relation.
Vec printer_query_columns(Printer *printer, const Query *query);
Vec printer_range_columns(Printer *printer, const Range *range);

// Returns the names of the outermost query's columns. The client sees them, so equal ones stay
// equal.
Vec printer_output_columns(Printer *printer, const Query *query);
