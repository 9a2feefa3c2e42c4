// Reads an engine's tables, views and keys, and builds a Schema from them.
//
// The engine's default schema is called "public". If the engine ignores case, names are put in
// lower case. A view whose query cannot be read exactly counts as a foreign table, which is refused
// unless it is a source or is listed in allow_relations.
#pragma once

#include "proxy/backend/emulator/link.h"
#include "proxy/backend/emulator/schema.h"

enum {
    INTROSPECT_COLUMN_WIDTH = 8, // how many values a row of Engine.columns_sql has
    INTROSPECT_TIE_WIDTH = 4,    // and one of Engine.ties_sql
};

// The engine's answers to the catalog queries in its Engine. Each row is an array of texts.
typedef struct SchemaRows {
    Vec facts, columns, views, keys, ties, extras;
} SchemaRows;

bool introspect_rows(Link *link, Arena *arena, SchemaRows *rows, Error *error);
// Reads a number that changes whenever those rows do.
bool introspect_fingerprint(Link *link, uint64_t *fingerprint, Error *error);

// Builds a Schema with one reference. `database` is the name that clients know.
Schema *introspect_schema(const Engine *engine, const SchemaRows *rows, const char *database);
// Builds only that schema's Catalog, in the caller's arena.
Catalog *introspect_catalog(const Engine *engine, const SchemaRows *rows, const char *database,
                            Arena *arena);
