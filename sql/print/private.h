// What the print files share.
#pragma once

#include "base/map.h"
#include "sql/print/print.h"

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

// print.c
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

// print_expr.c
// PostgreSQL takes two subqueries for one key only if their ranges have the same names. Until
// `printer->keys` is cut back, one that equals a subquery of `keys` is printed as that one.
void printer_note_keys(Printer *printer, Vec keys);
// An expression that can stand anywhere, as an operand too.
void printer_expr(Printer *printer, const Expr *expr);
void printer_exprs(Printer *printer, Vec exprs);
// For a select list, ROW or VALUES, where t.* would be expanded.
void printer_item(Printer *printer, const Expr *expr);
void printer_items(Printer *printer, Vec exprs);
// The subscripts and fields of a Place.
void printer_path(Printer *printer, const Expr *path);
// What follows the key of an EXPR_SORT.
void printer_sort_order(Printer *printer, const Expr *sort);

// print_query.c
void printer_query(Printer *printer, const Query *query, Vec names);
void printer_targets(Printer *printer, const Query *query, Vec names);
void printer_from(Printer *printer, const char *keyword, Vec from);
void printer_relation(Printer *printer, const Range *range);
// `keyword` and the expression, if there is one.
void printer_clause(Printer *printer, const char *keyword, const Expr *expr);

// print_write.c
void printer_write(Printer *printer, const Query *query, Vec names);
