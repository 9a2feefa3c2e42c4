// What the print files share.
#pragma once

#include "sql/print/printer.h"

// ---- expr.c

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

// `keyword` and the expression, if there is one.
void printer_clause(Printer *printer, const char *keyword, const Expr *expr);

// ---- query.c

void printer_query(Printer *printer, const Query *query, Vec names);
void printer_targets(Printer *printer, const Query *query, Vec names);
void printer_from(Printer *printer, const char *keyword, Vec from);
void printer_relation(Printer *printer, const Range *range);
// ---- write.c

void printer_write(Printer *printer, const Query *query, Vec names);
