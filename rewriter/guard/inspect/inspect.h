// The first look at any statement: refuses the kinds that are not known to be safe, and lists every
// name that the others use. It walks libpg_query's message descriptors, so no node is missed.
// It knows no catalog; reach.h judges the names.
#pragma once

#include "rewriter/rewriter.h"
#include "sql/parse/raw.h"

typedef enum MentionKind {
    MENTION_RELATION,
    MENTION_CALL,
    MENTION_FIELD,     // (x).name, which may be a call of name(x)
    MENTION_ROW_FIELD, // t.name, which may be one too
    MENTION_OPERATOR,
    MENTION_TYPE,
    MENTION_SETTING,        // it is set to `value`, which is NULL if unknown
    MENTION_DEFINED_TYPE,   // created, altered or dropped
    MENTION_DROPPED_SCHEMA, // with all that is in it
} MentionKind;

// What a statement does with a relation.
typedef enum Access {
    ACCESS_READ,
    ACCESS_INSERT,
    ACCESS_UPDATE,
    ACCESS_DELETE,
    ACCESS_MAINTAIN, // LOCK, VACUUM, ANALYZE
    ACCESS_IMITATE,  // CREATE TABLE (LIKE ...)
    ACCESS_CREATE,
    ACCESS_TAKE_NAME, // some relation is renamed or moved, and will have this name
    ACCESS_ALTER,     // also DROP, TRUNCATE, CREATE INDEX and REFERENCES
    ACCESS_EXPOSE,    // an ALTER after which it, or its rows, go by another name
} Access;

// What can be seen of an argument without binding it.
typedef enum OperandKind {
    OPERAND_OTHER,
    OPERAND_NUMBER,
    OPERAND_STRING,
    OPERAND_CAST,   // to the type `name`
    OPERAND_COLUMN, // `name`
} OperandKind;

typedef struct Operand {
    OperandKind kind;
    const char *name;
} Operand;

typedef struct Mention {
    MentionKind kind;
    const char *schema, *name; // `schema` is NULL if none was written
    int position;              // where a schema could be put in, or -1
    Access access;
    bool cascade, temporary;
    bool blind;    // an INSERT that neither meets nor returns a stored row
    Vec columns;   // of text: those that an INSERT gives values for
    int arguments; // of a call; for an INSERT without `columns`, how many values it surely gives
    Vec operands;  // of Operand: a call's, or an operator's left and right; perhaps none
    const char *value;
} Mention;

typedef struct Screened {
    Vec mentions;     // of Mention
    Vec relations;    // those of them that are MENTION_RELATION
    Step step;        // its kind, name, wrapped, analyzes, masked and change
    bool is_query;    // parse.h takes it, and its constants decide nothing here
    bool stores;      // it stores SQL that will run later, as in a view or a default
    bool writes;      // it inserts, updates or deletes rows, or fills a new table
    bool has_default; // the keyword DEFAULT stands for a value
    bool has_scalars; // a function in FROM may give a table name a scalar value
    // In `set_config(name, ...) FROM pg_settings WHERE name = 'x'`: the setting, at the position
    // of the first `name`, whose place it must take. Else NULL.
    const Mention *selected_setting;
    bool shows_policies;
    bool may_exist;          // CREATE TABLE IF NOT EXISTS
    bool drops;              // the relations of its change are gone afterwards
    bool updatable_view;     // it creates a view that may be one; an OFFSET at its end prevents it
    bool checks_view;        // with a check option
    bool precedes_queries;   // SET TRANSACTION, before which no probe may run
    const Vec *search_path;  // of text: what it sets the search path to, if that is plain
    const Relation *created; // the table that it creates, if that is plain; the schema may be NULL
    // The table that it imitates or adds to, whose columns come before those of `created`; or NULL.
    const Mention *basis;
} Screened;

bool screen_statement(Arena *arena, const char *sql, const RawStatement *raw, Screened *screened,
                      Error *error);

// For SQL from the catalog: the queries of a view or a function. Other statements are refused.
bool screen_stored(Arena *arena, const char *sql, Screened *screened, Error *error);

// Whether the table of statement kinds decides this message of libpg_query, such as "DoStmt".
bool screen_knows(const char *kind);
