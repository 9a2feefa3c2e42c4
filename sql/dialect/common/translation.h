// What every pass of a translation shares: the list of engines with what each can do, and the state
// of one translation.
#pragma once

#include "base/buf.h"
#include "base/error.h"
#include "base/map.h"
#include "sql/tree/tree.h"

typedef enum DialectId {
    DIALECT_DUCKDB,
    DIALECT_DATAFUSION,
    DIALECT_SQLSERVER,
    DIALECT_UMBRA,
} DialectId;

// The features that engines differ in. Where one is missing, the passes express the same thing in
// another way, or refuse the statement.
typedef enum Ability {
    ABILITY_NATIVE = 1 << 0,      // it reads PostgreSQL's clauses, parameters and routines as is
    ABILITY_BOOLEANS = 1 << 1,    // a condition can be used as a value
    ABILITY_CTES = 1 << 2,        // WITH in any query, evaluated once
    ABILITY_SUBQUERIES = 1 << 3,  // subqueries in expressions, correlated ones too
    ABILITY_LATERAL = 1 << 4,     // LATERAL anywhere in FROM
    ABILITY_SET_OPS = 1 << 5,     // UNION, INTERSECT and EXCEPT beyond UNION ALL
    ABILITY_EXACT_TEXT = 1 << 6,  // 'a' and 'a ' differ
    ABILITY_NULLS_ORDER = 1 << 7, // NULLS FIRST and NULLS LAST
    ABILITY_WRITES = 1 << 8,      // INSERT, UPDATE, DELETE, tables and transactions
    ABILITY_RETURNING = 1 << 9,
    ABILITY_UPSERT = 1 << 10, // ON CONFLICT and MERGE
    ABILITY_SAVEPOINTS = 1 << 11,
    ABILITY_TEMPORARY_TABLES = 1 << 12,
    // Grouping sets, of which () yields a row even from no input.
    ABILITY_GROUPING_SETS = 1 << 13,
} Ability;

typedef struct Dialect {
    DialectId id;
    const char *name; // for messages
    unsigned abilities;
    const char *fence; // the clause that keeps outer conditions out of a subquery
    // This server takes a parameter that is declared as numeric for a whole number.
    bool rounds_parameters;
    // This server may ignore an aggregate's ORDER BY.
    bool misorders_aggregates;
    // This server lets a failed transaction go on after a Sync.
    bool forgets_errors;
} Dialect;

// Makes SQL Server compare text by code unit, whatever the database's collation.
#define DIALECT_BINARY_COLLATION " COLLATE Latin1_General_100_BIN2"

const Dialect *dialect_get(DialectId id);

static inline bool dialect_can(const Dialect *dialect, Ability ability) {
    return (dialect->abilities & ability) != 0;
}

// The engine's name for a type, or NULL if it has none.
const char *dialect_type_name(Arena *arena, const Dialect *dialect, const Type *type);

// Appends a string constant in the engine's syntax.
void dialect_add_string(const Dialect *dialect, Buf *out, const char *text);

// The input and state of one statement's translation.
typedef struct Translation {
    Arena *arena;
    const Dialect *dialect;
    const Catalog *catalog;
    // Maps a schema that the engine knows by another name, such as "public", to the engine's SQL.
    const Map *schemas;
    // Maps the address of a Column to a template (typing/routines.h) that converts the stored value
    // to the column's `type`. Columns that need no conversion are absent.
    const Map *readers;
    // The session's settings, by lower-case name. If it is NULL, the engine answers for them.
    const Map *settings;
    // If the engine lacks pg_catalog: replaces its relations in a bound query by their rows, which
    // it takes from `system`. Returns false on error.
    bool (*substitute)(struct Translation *translation, Query *query);
    const struct Contents *system;
    bool folds; // the engine ignores the case of names, which the catalog has in lower case
    Vec parameter_types;  // of Type: those declared, or NULL. Typing fills in the rest.
    Vec parameter_values; // of text in PostgreSQL's form, or NULL
    const char *into;     // if set: the engine's name of a table to create from the output
    bool temporary;       // that table is temporary
    Vec columns;          // set by typing. Of Column: the name and type of each output column.
    Error *error;
} Translation;

// The engine's SQL for schema.name.
const char *dialect_table_name(const Translation *translation, const char *schema,
                               const char *name);

// Finds a relation, or returns NULL. Without a schema, it searches pg_temp, pg_catalog and public.
const Relation *dialect_find_relation(const Catalog *catalog, const char *schema, const char *name);

// Refuses a construct that the engine cannot run exactly, with the message "... is not supported on
// ENGINE". Returns false.
bool dialect_refuse(const Translation *translation, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
