// The functions with which query.c, write.c and expr.c print the parts of a tree.
//
// query.c and write.c call down into expr.c. The only way back up is emit_query(), for a subquery.
// write.c also borrows the select list, VALUES and FROM from query.c.
#pragma once

#include "sql/dialect/emit/emitter.h"

// Prints a query or write of any kind.
void emit_query(Emitter *e, Query *query);

// Print the parts of a query: its select list, its VALUES, one FROM item, and a list of them.
void emit_targets(Emitter *e, Query *query);
void emit_rows(Emitter *e, Query *values);
void emit_range(Emitter *e, Range *range);
void emit_ranges(Emitter *e, Vec ranges);

// Prints " KEYWORD condition", or nothing if the condition is NULL.
void emit_clause(Emitter *e, const char *keyword, Expr *condition);

// Prints INSERT, UPDATE, DELETE or MERGE, with its RETURNING.
void emit_write(Emitter *e, Query *write);

// Print an expression where a value, or a condition, is expected. SQL Server keeps the two apart,
// so there one is converted to the other:
//
//     SELECT a IS NULL    SELECT CAST(CASE WHEN (a IS NULL) THEN 1 ELSE 0 END AS BIT)
//     WHERE flag          WHERE (flag = 1)
void emit_value(Emitter *e, Expr *expr);
void emit_condition(Emitter *e, Expr *expr);

// Prints a value that is tested for equality. SQL Server ignores trailing spaces in text and
// trailing zeros in bytes, so there it is changed first: (name + NCHAR(1)).
void emit_key(Emitter *e, Expr *expr);

// Print a list of values, or the keys of an ORDER BY, separated by commas.
void emit_values(Emitter *e, Vec exprs);
void emit_sorts(Emitter *e, Vec sorts);

// Returns the template (typing/routines.h) of a call, operator or cast. If the engine has none, it
// refuses the statement and returns NULL.
const char *emit_template_of(Emitter *e, Expr *expr);

// Prints a template, filled in with the arguments, name and type of `expr`.
void emit_template(Emitter *e, const char *template, Expr *expr);
