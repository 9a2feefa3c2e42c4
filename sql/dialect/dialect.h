// Translates PostgreSQL's SQL into that of another engine, and keeps PostgreSQL's meaning: integer
// division, the order of NULLs, exact text comparison and result types included. The manual lists
// what each engine supports (docs/backends.md, "What works where").
//
// Translation is also the allow list of those engines. A relation must be in the catalog, and a
// function, operator or cast must be listed in typing/routines.h. So no text of the client's
// reaches an engine without having been understood.
//
// A query goes through these passes, which translate.c runs:
//
//     bind      resolves the names (sql/bind/)
//     typing    gives each expression its type, and writes out implicit casts
//     reshape   rebuilds the query from forms that the engine can run
//     typing    runs again, for the nodes that reshaping added
//     emit      prints the engine's SQL
#pragma once

#include "sql/dialect/common/translation.h"

typedef struct Utility Utility;

// Binds and types a parsed query, and sets `translation->columns`. That is all that the protocol's
// Describe message needs. Returns false on error.
bool dialect_describe(Translation *translation, Query *query);

// Returns the engine's SQL for a query that dialect_describe() has accepted, or NULL on error. The
// tree is changed on the way, so it cannot be translated twice.
const char *dialect_translate(Translation *translation, Query *query);

// Returns the engine's SQL for CREATE TABLE, with or without AS, or for DROP TABLE. The result is
// "" if there is nothing to do, and NULL on error.
const char *dialect_translate_tables(Translation *translation, const Utility *utility);
// The engine's SQL for a column's parsed default. NULL on error.
const char *dialect_translate_default(Translation *translation, Expr *value, const Type *type);

// Adds every function and operator that a statement may use to a catalog that is being built.
void dialect_add_routines(Arena *arena, Catalog *catalog);
