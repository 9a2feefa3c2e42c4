// An engine's tables, as a Catalog. The engine's default schema is called "public", and where it
// ignores case, names are in lower case. A view whose query cannot be read exactly counts as a
// foreign table, which is refused unless it is a source or is listed in allow_relations.
#pragma once

#include "proxy/backend/emulator/link.h"

#include <stdatomic.h>

enum {
    SCHEMA_COLUMN_WIDTH = 8 // of Engine.columns_sql
};

// What an engine answers to the queries of engine.h.
typedef struct SchemaRows {
    Vec facts, columns, views, keys;
} SchemaRows;

// Immutable once made, and shared by threads.
typedef struct Schema {
    Arena arena;
    atomic_int references;
    const Dialect *dialect;
    Catalog *catalog;
    Map schemas, readers; // as in Translation
    bool folds;           // the engine ignores the case of names
} Schema;

bool schema_read_rows(Link *link, Arena *arena, SchemaRows *rows, Error *error);
bool schema_read_fingerprint(Link *link, uint64_t *fingerprint, Error *error);

// `database` is the name that clients know.
Schema *schema_new(const Engine *engine, const SchemaRows *rows, const char *database);
Schema *schema_retain(Schema *schema);
// NULL is allowed.
void schema_release(Schema *schema);
// The same catalog again, in another arena.
Catalog *schema_catalog(const Engine *engine, const SchemaRows *rows, const char *database,
                        Arena *arena);

// A Translation for the engine, without settings or parameters.
Translation schema_translation(const Schema *schema, Arena *arena, Error *error);
// The engine's SQL for a query or a write, with NULL for its parameters; or NULL. Appends the Type
// of each of its columns.
const char *schema_translate(const Schema *schema, Arena *arena, const Map *settings,
                             const char *sql, Vec *types, Error *error);
