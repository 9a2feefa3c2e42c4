#pragma once

#include "sql/dialect/emit/emitter.h"

void emit_query(Emitter *e, Query *query);
void emit_targets(Emitter *e, Query *query);
void emit_rows(Emitter *e, Query *values);
void emit_range(Emitter *e, Range *range);
void emit_ranges(Emitter *e, Vec ranges);
// " KEYWORD condition", or nothing for NULL.
void emit_clause(Emitter *e, const char *keyword, Expr *condition);
void emit_write(Emitter *e, Query *write);

// On SQL Server a condition is no value, nor a value a condition.
void emit_value(Emitter *e, Expr *expr);
void emit_condition(Emitter *e, Expr *expr);
// A value that is compared with others, or sorted.
void emit_key(Emitter *e, Expr *expr);
void emit_values(Emitter *e, Vec exprs);
void emit_sorts(Emitter *e, Vec sorts);

// A call, operator or cast: its template (routines.h), or NULL after a refusal.
const char *emit_template_of(Emitter *e, Expr *expr);
void emit_template(Emitter *e, const char *template, Expr *expr);
