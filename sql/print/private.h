// The functions with which the printer's files print the parts of a tree.
//
// query.c and write.c call down into expr.c. The only way back up is printer_query(), for a
// subquery. write.c also borrows the select list and FROM from query.c.
#pragma once

#include "sql/print/printer.h"

// ---- expr.c

// Notes the subqueries in the keys of GROUP BY or DISTINCT. PostgreSQL matches an expression with
// such a key only if their ranges have the same names, but we give each range a name of its own. So
// an equal subquery is printed as the noted one, until the caller shortens `printer->keys` again.
void printer_note_keys(Printer *printer, Vec keys);

// Prints an expression in a form that is safe anywhere, even as an operand.
void printer_expr(Printer *printer, const Expr *expr);
void printer_exprs(Printer *printer, Vec exprs);

// Prints an item of a select list, ROW or VALUES. There a whole row t.* would be expanded to its
// columns, so it is printed as COALESCE(t.*).
void printer_item(Printer *printer, const Expr *expr);
void printer_items(Printer *printer, Vec exprs);

// The name under which a column is printed. It is no whole row.
const char *printer_column_name(Printer *printer, const Expr *column);

// Prints the subscripts and fields of a Place, such as [1].f.
void printer_path(Printer *printer, const Expr *path);

// Prints what follows the key of an EXPR_SORT, such as DESC NULLS LAST.
void printer_sort_order(Printer *printer, const Expr *sort);

// Prints `keyword` and the expression, or nothing if the expression is NULL.
void printer_clause(Printer *printer, const char *keyword, const Expr *expr);

// ---- query.c

// Prints a query or write of any kind. `names` has a name for each of its output columns.
void printer_query(Printer *printer, const Query *query, Vec names);
void printer_targets(Printer *printer, const Query *query, Vec names);
void printer_from(Printer *printer, const char *keyword, Vec from);
void printer_relation(Printer *printer, const Range *range);
// ---- write.c

void printer_write(Printer *printer, const Query *query, Vec names);
