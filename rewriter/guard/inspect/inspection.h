#pragma once

#include "rewriter/guard/session/session.h"
#include "rewriter/guard/session/step_kind.h"

// Stands for the value of a setting that is reset. Compare it by its address.
extern const char SETTING_DEFAULT[];

typedef enum ReferenceKind {
    REFERENCE_RELATION,
    REFERENCE_CALL,
    REFERENCE_FIELD,     // (x).name, which may be a call of name(x)
    REFERENCE_ROW_FIELD, // t.name, which may be one too
    REFERENCE_OPERATOR,
    REFERENCE_TYPE,
    REFERENCE_SETTING,        // it is set to `value`, which is NULL if unknown
    REFERENCE_DEFINED_TYPE,   // created, altered or dropped
    REFERENCE_DROPPED_SCHEMA, // with all that is in it
} ReferenceKind;

// What a statement does with a relation.
typedef enum Access {
    ACCESS_READ,
    ACCESS_INSERT,
    ACCESS_UPDATE,
    ACCESS_DELETE,
    ACCESS_MAINTAIN,        // LOCK, VACUUM, ANALYZE
    ACCESS_COPY_DEFINITION, // CREATE TABLE (LIKE ...)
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

typedef struct Reference {
    ReferenceKind kind;
    const char *schema, *name; // `schema` is NULL if none was written
    int position;              // where a schema could be put in, or -1
    Access access;
    bool cascade, temporary;
    bool reads_nothing; // an INSERT that neither meets nor returns a stored row
    Vec columns;        // of text: those that an INSERT gives values for
    int arguments; // of a call; for an INSERT without `columns`, how many values it surely gives
    Vec operands;  // of Operand: a call's, or an operator's left and right; perhaps none
    const char *value;
} Reference;

typedef struct Inspection {
    Vec references; // of Reference
    Vec relations;  // those of them that are REFERENCE_RELATION

    // These six are copied to the statement's Step, and rewriter.h explains them.
    StepKind kind;
    const char *name;
    bool wrapped, analyzes, redacted;
    SessionChange change;

    bool is_query;          // parse.h takes it, and its constants decide nothing here
    bool stores;            // it stores SQL that will run later, as in a view or a default
    bool writes;            // it inserts, updates or deletes rows, or fills a new table
    bool has_default;       // the keyword DEFAULT stands for a value
    bool has_scalar_ranges; // a function in FROM may give a table name a scalar value
    // In `set_config(name, ...) FROM pg_settings WHERE name = 'x'`: the setting, at the position
    // of the first `name`, whose place it must take. Else NULL.
    const Reference *selected_setting;
    bool shows_policies;
    bool may_exist;          // CREATE TABLE IF NOT EXISTS
    bool drops;              // the relations of its change are gone afterwards
    bool updatable_view;     // it creates a view that may be one; an OFFSET at its end prevents it
    bool checks_view;        // with a check option
    bool precedes_queries;   // SET TRANSACTION, before which no probe may run
    const Vec *search_path;  // of text: what it sets the search path to, if that is plain
    const Relation *created; // the table that it creates, if that is plain; the schema may be NULL
    // The table that it imitates or adds to, whose columns come before those of `created`; or NULL.
    const Reference *basis;
} Inspection;
