// What differs among the engines that are not relayed, apart from their dialects: how each is
// reached, lists its tables, names its types and words its errors.
#pragma once

#include "proxy/backend/drivers/adapter.h"
#include "sql/dialect/dialect.h"

typedef struct EngineType {
    const char *names;  // the engine's, space-separated, each without what follows it in brackets
    const char *type;   // PostgreSQL's; NULL if it is the same
    const char *reader; // the template that reads a column as that type, or NULL
} EngineType;

typedef struct EngineError {
    const char *start, *part; // it matches a message that starts with one and contains the other
    const char *sqlstate;
} EngineError;

typedef struct Engine {
    const char *schemes;
    DialectId dialect;
    const Adapter *adapter; // NULL if this build has none
    const char *needs;      // what the build needs for it
    const char *setup;      // SQL for each new connection, or NULL
    const char *begin, *rollback;
    // Yields 1 if a transaction is still open after an error. NULL if no error ends one.
    const char *kept_sql;
    // Yields 1 if each statement reads one snapshot. NULL if that is always so.
    const char *snapshots_sql;
    // One row: the database, its default schema, and 1 if names ignore case.
    const char *facts_sql;
    // In order: schema, relation, its kind, column, type, then 1 for NOT NULL, the default, and
    // 1 if the engine alone sets the column. A kind is "table", or "view" for all else.
    const char *columns_sql;
    const char *views_sql; // schema, view, its CREATE VIEW; NULL if none can be read exactly
    const char *keys_sql;  // in order: schema, table, key, 1 if primary, column; or NULL
    // Schema, table, a computed column or NULL for a CHECK, its expression if that shows; or NULL.
    const char *ties_sql;
    // What only the catalog shows, in order, with a row for each column: schema, table, a letter, a
    // number, a name or NULL, column, detail, and the schema, table and column that it refers to.
    // The letter is f for a foreign key, whose detail is its confupdtype and confdeltype; c for a
    // CHECK, whose detail is its condition; i for an index, or u for a unique one. It may be NULL.
    const char *extras_sql;
    const char *fingerprint_sql; // rows that change with the schema; NULL to hash the five above
    const EngineType *types;     // the last has NULL names, and covers every other type
    const EngineError *errors;   // it ends with a NULL start
} Engine;

// NULL if there is none.
const Engine *engine_for_scheme(const char *scheme);
// Rewrites an adapter's error with PostgreSQL's SQLSTATE and message. The engine's own message,
// which may quote values, becomes the detail. A refusal has no detail.
void engine_translate_error(const Engine *engine, Error *error);
