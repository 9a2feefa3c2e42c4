// The settings and results of one run of the binder. The caller fills in a Binder for bind.h.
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
    size_t most_bytes; // the size that the arena may reach; the binder sets it
} Binder;
