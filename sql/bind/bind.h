// Resolves the names in a parsed tree as PostgreSQL would, in place: relations, CTEs, columns,
// stars, USING, output names and ordinals, named windows, and the query that owns each aggregate.
// A name that is unknown or ambiguous gives PostgreSQL's own code, text, hint and position.
// Functions, operators and types keep their names, and the backend chooses among overloads.
#pragma once

#include "sql/bind/binder.h"

bool bind_statement(Binder *binder, Statement *statement);
bool bind_query(Binder *binder, Query *query);
// Binds an expression whose columns come from `ranges`, each known by its alias, or else by its
// relation's name. An aggregate that belongs to no subquery of it gets `over_bag`.
bool bind_expression(Binder *binder, Expr **expr, Vec ranges);

// Parse and bind SQL from the catalog. A view's result has the view's column names. `row` gives
// the columns that a generated column may use, and may be NULL. NULL on error.
Query *bind_view(Arena *arena, const Catalog *catalog, const Relation *view, Error *error);
Expr *bind_stored(Arena *arena, const Catalog *catalog, const char *sql, Range *row, Error *error);
