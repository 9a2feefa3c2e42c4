// Prints a reshaped and typed tree in the engine's SQL. Ranges are called t1, t2..., and the
// columns of queries c1, c2..., so the only names of the client's in it are those of the catalog.
#pragma once

#include "sql/dialect/dialect.h"

// NULL on error.
const char *emit_statement(Translation *t, Query *query);

// ---- Shared by the emit files

typedef struct Emitter {
    Translation *t;
    const Dialect *dialect;
    Buf out;
    Buf with;         // the definitions that were moved to the front
    bool recursive;   // one of them reads itself
    int inside_terms; // how many recursive CTEs are being printed
    int depth;        // of derived tables, in the definition that is being printed
    Map numbers;      // from the address of a Range or Cte to its number
    Query *root;
    // DataFusion may declare a column NOT NULL after one side of a union, so it is told otherwise.
    bool unites;
    const Range *bare; // its columns are printed without a qualifier
    bool in_join;      // in an ON condition
} Emitter;

void emit_text(Emitter *e, const char *text);
void emit_name(Emitter *e, const char *name);
// Such as "t7".
void emit_alias(Emitter *e, const void *range_or_cte);
// Ends the output early once it is too large, or an error is set.
bool emit_failed(Emitter *e);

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
// The template of a call on dates that depends on a constant argument, or NULL.
const char *emit_datetime_template(Emitter *e, Expr *call);
// A constant of this type, from its text in PostgreSQL's form.
void emit_literal(Emitter *e, const char *text, const Type *type);
// The unit of a bare number in an interval of this type, such as "day".
const char *emit_interval_unit(const Type *type);
