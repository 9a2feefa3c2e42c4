// Resolves the names in a parsed tree as PostgreSQL would, in place: relations, CTEs, columns,
// stars, USING, output names and ordinals, and named windows. It also finds the query that each
// aggregate belongs to.
//
//     SELECT * FROM a JOIN b USING (id) GROUP BY 1
//     SELECT a.id, a.x, b.y FROM public.a JOIN public.b ON a.id = b.id GROUP BY a.id
//
// A name that is unknown or ambiguous gives PostgreSQL's own code, text, hint and position.
// Functions, operators and types keep their names, and the backend chooses among overloads.
#pragma once

#include "sql/bind/binder.h"

// Bind a whole statement, or a query. They return false on error.
bool bind_statement(Binder *binder, Statement *statement);
bool bind_query(Binder *binder, Query *query);
// Binds an expression whose columns come from `ranges`, each known by its alias, or else by its
// relation's name. This is how a constraint is bound: an aggregate that belongs to none of its
// subqueries ranges over a result row's witnesses, and is marked with Expr.over_bag.
bool bind_expression(Binder *binder, Expr **expr, Vec ranges);

// Parses and binds a view's definition, and gives the result the view's column names. Returns NULL
// on error.
Query *bind_view(Arena *arena, const Catalog *catalog, const Relation *view, Error *error);

// Parses and binds an expression from the catalog, such as a default. `row` has the columns that a
// generated column may use, and may be NULL. Returns NULL on error.
Expr *bind_stored(Arena *arena, const Catalog *catalog, const char *sql, Range *row, Error *error);
