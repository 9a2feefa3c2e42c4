// An engine's tables as a Catalog, with all else that is needed to translate a statement for that
// engine. introspect.h builds one.
#pragma once

#include "sql/dialect/dialect.h"

#include <stdatomic.h>

// Immutable once made, and shared by threads.
typedef struct Schema {
    Arena arena;
    atomic_int references;
    const Dialect *dialect;
    Catalog *catalog;
    Map schemas, readers;          // as in Translation
    const struct Contents *system; // its pg_catalog
    bool folds;                    // the engine ignores the case of names
} Schema;

Schema *schema_retain(Schema *schema);
// NULL is allowed.
void schema_release(Schema *schema);

// A Translation for the engine, without settings or parameters.
Translation schema_translation(const Schema *schema, Arena *arena, Error *error);
// The engine's SQL for a query or a write, with NULL for its parameters; or NULL. Appends the Type
// of each of its columns.
const char *schema_translate(const Schema *schema, Arena *arena, const Map *settings,
                             const char *sql, Vec *types, Error *error);
