// Resolves the names in a parsed tree as PostgreSQL would, in place: relations, CTEs, columns,
// stars, USING, output names and ordinals, named windows, and the query that owns each aggregate.
// A name that is unknown or ambiguous gives PostgreSQL's own code, text, hint and position.
// Functions, operators and types keep their names, and the backend chooses among overloads.
#pragma once

#include "base/error.h"
#include "sql/tree/tree.h"

typedef struct Binder {
    Arena *arena;
    const Catalog *catalog;
    // Finds a relation; `schema` is NULL if none was written. It returns NULL if there is none,
    // and may set an error of its own. Without it, only qualified names and pg_catalog's are found.
    const Relation *(*resolve)(void *data, const char *schema, const char *name, Error *error);
    void *data;
    // If set, unqualified functions, operators, types and collations get this schema.
    const char *pin_schema;
    Error *error;
    bool stale;        // set when a name was not found, so that a newer catalog might bind it
    size_t most_bytes; // for the arena; the binder sets it
} Binder;

bool bind_statement(Binder *binder, Statement *statement);
bool bind_query(Binder *binder, Query *query);
// Binds an expression whose columns come from `ranges`, each known by its alias, or else by its
// relation's name. An aggregate that belongs to no subquery of it gets `over_bag`.
bool bind_expression(Binder *binder, Expr **expr, Vec ranges);

// Parse and bind SQL from the catalog. A view's result has the view's column names. `row` gives
// the columns that a generated column may use, and may be NULL. NULL on error.
Query *bind_view(Arena *arena, const Catalog *catalog, const Relation *view, Error *error);
Expr *bind_stored(Arena *arena, const Catalog *catalog, const char *sql, Range *row, Error *error);
