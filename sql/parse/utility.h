// Parses the commands that the proxy carries out or translates for an engine other than PostgreSQL:
// transactions, settings, cursors, COPY TO, EXPLAIN, and creating and dropping tables.
#pragma once

#include "sql/parse/options.h"
#include "sql/parse/raw.h"
#include "sql/tree/tree.h"

typedef enum UtilityKind {
    UTILITY_NONE, // a query or a write
    UTILITY_BEGIN,
    UTILITY_SET_TRANSACTION,
    UTILITY_COMMIT,
    UTILITY_ROLLBACK,
    UTILITY_SAVEPOINT,
    UTILITY_RELEASE,
    UTILITY_ROLLBACK_TO,
    UTILITY_SET, // also RESET, with no `value`; RESET ALL has no `name` either
    UTILITY_SHOW,
    UTILITY_DEALLOCATE, // ALL has no `name`
    UTILITY_DISCARD,
    UTILITY_DECLARE,
    UTILITY_FETCH,
    UTILITY_CLOSE, // ALL has no `name`
    UTILITY_COPY_OUT,
    UTILITY_EXPLAIN,
    UTILITY_CREATE_TABLE,
    UTILITY_CREATE_TABLE_AS,
    UTILITY_DROP_TABLE,
} UtilityKind;

typedef struct ColumnDefinition {
    const char *name;
    const Type *type;
    bool not_null;
    Expr *default_value;
} ColumnDefinition;

typedef struct KeyDefinition {
    Vec columns; // of text
    bool primary;
} KeyDefinition;

typedef struct Utility {
    UtilityKind kind;
    Query *query; // of UTILITY_NONE, DECLARE, COPY_OUT, EXPLAIN and CREATE_TABLE_AS
    const char *name, *value;
    const char *isolation; // such as "serializable", or NULL
    const char *read_only; // "on" or "off", or NULL if the statement does not say
    bool local;            // SET LOCAL
    long count;            // of rows to fetch; LONG_MAX for all
    Vec tables;            // of Range, each a RANGE_NAME
    bool temporary;
    bool lenient;      // IF EXISTS, IF NOT EXISTS
    Vec columns, keys; // of ColumnDefinition and KeyDefinition; after AS, names only
    CopyOptions copy;
    ExplainOptions explain;
} Utility;

// Parses one of these commands, or a query or write. Anything else is refused, with a message that
// names the `engine`. Returns NULL on error.
Utility *utility_parse(Arena *arena, const char *sql, const RawStatement *raw, const char *engine,
                       Error *error);

// Whether it creates or drops a table, or has a write anywhere in its query.
bool utility_writes(const Utility *utility);
