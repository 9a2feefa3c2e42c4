// PostgreSQL's pg_catalog and information_schema, for an engine that has neither.
//
// Tools read the catalog with any SQL that PostgreSQL has, much of which no other engine can run.
// So a statement that reads nothing but the catalog is evaluated here, and never reaches the
// engine:
//
//     contents/    the tables, built from what the engine says of its schema
//     plan/        types, plans and runs a bound query
//     functions/   the functions, operators and casts that such a query may use
//     values/      values, their types, and regular expressions
//
// Any other statement gets the rows that it needs from the catalog as VALUES (substitute.h). The
// engine's own catalog, with its statistics, stays out of reach either way.
#pragma once

#include "sql/system/contents/contents.h"
#include "sql/tree/tree.h"

#include <stdatomic.h>

// Adds the catalog's functions, operators and types. Call it before catalog_finish().
void system_add_routines(Arena *arena, Catalog *catalog);
// Adds its relations.
void system_add_relations(Arena *arena, Catalog *catalog);
// Builds its rows, once the catalog is whole. `extras` are as for contents_new().
const Contents *system_build(Arena *arena, const Catalog *catalog, Vec extras);

typedef struct SystemRequest {
    const Contents *contents;
    const Map *settings;  // the session's, by lower-case name; may be NULL
    const Query *query;   // parsed and not bound; it is left as it is
    Vec parameter_types;  // of Type, or NULL where none was declared; it is filled in
    Vec parameter_values; // of text or NULL; those that are missing count as NULL
    Vec columns;          // set to the result's, as Column
    // If this is set, the query is run, and this gets each row as texts, with NULL for a NULL. It
    // runs under a quota, and `rows` is the only thing that it may change.
    void (*add_row)(Buf *rows, const char *const *values, int count);
    Buf rows;                // the caller frees it
    const bool *binary;      // for each column, or NULL: a regclass is then given as its number
    const atomic_bool *stop; // another thread sets it to cancel the statement; may be NULL
    int64_t steps;           // if not 0, it replaces the usual limit on work
} SystemRequest;

typedef enum SystemResult {
    SYSTEM_FAILED,
    SYSTEM_NOT_OURS, // it writes, reads one of the engine's tables, or needs nothing of the catalog
    SYSTEM_DONE,
} SystemResult;

// Describes a query, and runs it if the request says so. Its work and memory are bounded. The
// columns and the parameters' types are allocated in `arena`.
SystemResult system_answer(SystemRequest *request, Arena *arena, Error *error);
