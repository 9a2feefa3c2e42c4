// What inspect.h learns of a statement from its syntax alone: the names that it uses, how it uses
// them, and a few properties that the later steps need.
#pragma once

#include "policy/history.h"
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
    REFERENCE_SETTING,        // SET or set_config
    REFERENCE_DEFINED_TYPE,   // created, altered or dropped
    REFERENCE_DROPPED_SCHEMA, // with all that is in it
    REFERENCE_EXTENSION,      // created if it does not exist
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
    // An ALTER after which the relation or its rows can be reached by another name: a rename, or a
    // new parent or child. Some other changes that need the same checks count too.
    ACCESS_EXPOSE,
} Access;

// What can be seen of an argument without binding it. It helps to rule out overloads.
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

// One use of a name in a statement.
typedef struct Reference {
    ReferenceKind kind;
    const char *schema, *name; // `schema` is NULL if none was written
    int position;              // the byte at which a schema could be inserted, or -1
    Access access;
    bool cascade, temporary;
    bool truncates, restarts_sequences;
    bool in_tag;        // the statement's command tag counts the rows that are written to it
    bool reads_nothing; // an INSERT without ON CONFLICT or RETURNING
    Vec columns;        // of text: those that an INSERT gives values for
    // For a call, the number of arguments. For an INSERT without `columns`, the number of values
    // that it is certain to give.
    int arguments;
    Vec operands; // of Operand: a call's, or an operator's left and right; perhaps none
    // For a setting: its new value, SETTING_DEFAULT, or NULL if the value is not a constant.
    // For a call of nextval or setval: the sequence, or NULL if it is not a constant.
    const char *value;
} Reference;

typedef enum ColumnEditKind {
    COLUMN_EDIT_LOOSEN, // a constraint is dropped, so keys and NOT NULL may not hold
    COLUMN_EDIT_DEFAULT,
    COLUMN_EDIT_DROP,
    COLUMN_EDIT_RENAME,
} ColumnEditKind;

// What ALTER TABLE does to the columns that a table already has.
typedef struct ColumnEdit {
    ColumnEditKind kind;
    const char *name, *new_name;
} ColumnEdit;

typedef struct Inspection {
    Vec references; // of Reference
    Vec trees;      // of libpg_query's nodes: the statements, for mentions.h
    Vec relations;  // those of them that are REFERENCE_RELATION

    // These are copied to the statement's Step, and rewriter/result.h explains them.
    StepKind kind;
    const char *name;
    bool wrapped, analyzes, redacted, declares, copies_in, only_selects;
    Vec plain_values;
    SessionChange change;

    // It is a query or wraps one, so sql/parse/parse.h can parse it.
    bool is_query;
    bool stores;      // it stores SQL that will run later, as in a view or a default
    bool writes;      // it inserts, updates or deletes rows, or fills a new table
    bool has_default; // the keyword DEFAULT stands for a value
    // A name before a dot may be a scalar, such as a function in FROM or a parameter. Then t.f may
    // call a function f that takes any type, and not only a row.
    bool has_scalar_ranges;
    // Set only for `SELECT set_config(name, ...) FROM pg_settings WHERE name = 'x'`. It is the
    // setting x, with the position of the first `name`. The driver writes 'x' there, so that no
    // other setting can be changed.
    const Reference *selected_setting;
    const char *suffix;      // SQL that the driver adds at the statement's end, or NULL
    const char *replacement; // SQL that the driver sends in the statement's place, or NULL
    bool only_plans;         // it is an EXPLAIN that runs nothing
    CursorUse cursor_use;    // as in StepHistory
    const char *cursor;
    bool shows_policies;
    bool changes_schemas;   // it creates or drops a schema
    bool comments;          // it sets a comment
    bool may_exist;         // CREATE TABLE IF NOT EXISTS
    bool drops;             // the relations of its change are gone afterwards
    bool updatable_view;    // it creates a view that may be updatable
    bool checks_view;       // that view has WITH CHECK OPTION
    bool precedes_queries;  // SET TRANSACTION, before which no probe may run
    const Vec *search_path; // of text: the search path that it sets, or NULL
    // The table that it creates or the columns that it adds, if columns.h can predict them. The
    // schema may be NULL.
    const Relation *created;
    // The table that it copies with LIKE, alters or renames, or NULL. That table's columns come
    // before those of `created`.
    const Reference *basis;
    Vec edits; // of ColumnEdit: what happens to the columns of `basis`
} Inspection;
