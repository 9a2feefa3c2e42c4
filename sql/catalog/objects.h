// What a catalog (catalog.h) consists of: relations, functions, operators, casts and types.
#pragma once

#include "base/vec.h"
#include "sql/catalog/type.h"

#include <stdint.h>

// The `default_sql` of a column that has a default, but that the backend has not described yet.
#define COLUMN_UNKNOWN_DEFAULT "NULL /* unknown */"

typedef struct Column {
    const char *name;
    const Type *type;
    int number;                               // its attnum; 0 on other engines
    const char *collation_schema, *collation; // NULL unless it differs from the type's own
    // The column's default, or else its domain's, or the nextval call of an identity column. It is
    // SQL with every name outside pg_catalog qualified, or NULL if there is none.
    const char *default_sql;
    const char *generated_sql; // the same for a generated column, over bare column names
    Vec inputs;                // of text: on other engines, those that it may be generated from
    char identity;             // 'a' (always), 'd' (by default) or 0
    bool is_virtual;           // it is generated each time that it is read, which can fail
    bool not_null;             // no row has NULL there, in the relation or in any of its children
    bool indexed; // it is the first column of a B-tree or hash index that is not partial
} Column;

// A unique key over plain columns that always holds: it is valid, not deferrable and not partial,
// and takes the same values for equal as the columns' own = does.
typedef struct Key {
    const char *name; // of its index, and so of its constraint; NULL on other engines
    Vec columns;      // of Column
    bool primary;
} Key;

typedef enum RelationKind {
    RELATION_TABLE,
    RELATION_PARTITIONED,
    RELATION_VIEW,
    RELATION_MATERIALIZED,
    RELATION_FOREIGN,
    RELATION_SEQUENCE,
    RELATION_COMPOSITE, // a composite type
    RELATION_OTHER,     // an index
} RelationKind;

typedef struct Relation {
    const char *schema, *name; // the schema of a temporary table is "pg_temp"
    uint32_t oid;              // it survives a rename; 0 on other engines
    int64_t stamp;             // see survey.h
    bool has_stamp;
    int64_t version; // see changes.h
    RelationKind kind;
    Vec columns;           // of Column, in order, without dropped ones
    Vec keys;              // of Key
    Vec parents, children; // of Relation: direct inheritance and partitions
    // A view's query, as SQL with every name outside pg_catalog qualified.
    const char *definition;
    Vec reads; // of Relation: those that a view or materialized view names directly
    bool security_barrier, security_invoker, row_security;
    bool check_option, has_instead_trigger; // of a view
    bool has_update_rule, has_delete_rule;
    // Of text: the USING conditions of its row-security policies, as SQL like a default's. One that
    // a lock kept from being read is NULL.
    Vec row_conditions;
    bool has_rules;               // for INSERT, UPDATE or DELETE
    double rows;                  // the planner's estimate, children included; 0 if unknown
    bool builtin;                 // it came with the server; such a view has no definition here
    const char *extension;        // for a view, the one that it belongs to, or NULL
    Vec checks;                   // of text: its CHECK constraints, as SQL like a default's
    const struct Relation *owner; // the table of an index, or of a serial or identity sequence
    Vec sequences, indexes;       // of Relation: those that it owns
    uint64_t key;                 // these two are for users.h
    Vec uses;
    Vec rule_targets; // of Relation: the others that its rules for INSERT, UPDATE and DELETE name
    bool incomplete;  // a lock kept its definition, defaults or checks from being read
} Relation;

// One overload of a function, aggregate or window function.
typedef struct Routine {
    const char *schema, *name;
    uint32_t oid;  // 0 on other engines
    Vec arguments; // of Type: those that are passed in
    int optional;  // how many of them have a default
    const Type *result;
    Vec outputs; // of Column (name and type only): its OUT parameters
    bool variadic, returns_set, aggregate;
    char volatility;       // 'i' (immutable), 's' (stable) or 'v' (volatile)
    bool leakproof;        // the catalog says that it cannot fail on, or show, its arguments
    bool builtin;          // it came with the server; then the fields below are not set
    const char *extension; // the one that it belongs to, or NULL
    bool security_definer;
    Vec own_settings; // of text, in lower case: the names in its SET clauses
    const char *language;
    const char *body;     // its source, or its symbol if the language is "internal"; NULL for "c"
    const char *defaults; // of its arguments, as a list of SQL expressions, or NULL
    Vec helpers;          // of Routine: an aggregate's step and final functions
} Routine;

typedef struct Operator {
    const char *schema, *name;
    const Type *left, *right; // `left` is NULL for a prefix operator
    bool builtin;
    const Routine *routine; // the function that it calls; NULL if that is not known
    Vec routines; // of Routine, unless built in: its own, its negator's and its commutator's
} Operator;

typedef struct Cast {
    const Type *source, *target;
    const Routine *routine; // NULL if it needs none
    bool automatic;         // the backend applies it implicitly, at least in assignments
    bool implicit;          // it does so in any expression
    bool binary;            // the value stays as it is
} Cast;

// What there is to know about a type beyond its name.
typedef struct TypeDefinition {
    const char *schema, *name; // as in pg_type, so an array has a name of its own
    uint32_t oid;
    const Type *type;
    bool builtin;
    const char *collation_schema, *collation; // NULL unless its values have a collation
    Vec parts;                // of Type: an array's element, a domain's base, a range's subtype
    const Relation *relation; // whose row it is, or NULL
    Vec checks;               // of text: a domain's constraints and default, as SQL
    Vec routines;             // of Routine: those not written in C that compare or hash it
    const char *default_sql;  // a domain's, or NULL
    const struct TypeDefinition *array; // for a relation's row type: the array of it, or NULL
} TypeDefinition;

// All the overloads of one function name, merged. The binder knows too little about types to choose
// among them, so a flag is set if it is true of any one.
typedef struct Function {
    const char *schema, *name;
    bool aggregate; // some overload is an aggregate
    // Some overload is an aggregate that keeps its input values, or is not built in
    // (docs/verdicts.md, "Checkpoints").
    bool collects;
    bool volatile_; // some overload is volatile
    bool returns_set;
    const Type *result; // if all overloads return this one type, and it is no pseudo-type
    // Of Column (name and type only): what it yields in FROM if all overloads agree on OUT
    // parameters or on a composite result. Empty for a scalar without a named OUT parameter.
    Vec columns;
    bool columns_vary; // they do not agree, or the result is a record or polymorphic
    Vec routines;      // of Routine: the overloads
} Function;

// Where a catalog came from. The getters of catalog.h describe the fields.
typedef struct CatalogOrigin {
    int server_version;
    const char *database;
    Vec search_path;
    Vec extensions; // of text
    bool has_gaps;
} CatalogOrigin;

typedef struct Catalog Catalog;
