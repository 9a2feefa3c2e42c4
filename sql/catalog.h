// What the backend's schema looked like at one moment. Immutable once built, so any thread may
// read it. Within one catalog a relation has one Relation, so pointers can be compared.
#pragma once

#include "base/vec.h"
#include "sql/type.h"

typedef struct Column {
    const char *name;
    const Type *type;
    const char *collation_schema, *collation; // NULL unless it differs from the type's own
    // SQL with every name outside pg_catalog qualified. Set for the column's default, else its
    // domain's, and for an identity column (a nextval call). NULL if there is none.
    const char *default_sql;
    const char *generated_sql; // the same for a generated column, over bare column names
    char identity;             // 'a' (always), 'd' (by default) or 0
    bool not_null;
    bool indexed; // it leads a whole-table B-tree or hash index
} Column;

// A valid, immediate, whole-table unique key over plain columns.
typedef struct Key {
    Vec columns; // of Column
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
    RELATION_OTHER,
} RelationKind;

typedef struct Relation {
    const char *schema, *name; // the schema of a temporary table is "pg_temp"
    RelationKind kind;
    Vec columns;           // of Column, in order, without dropped ones
    Vec keys;              // of Key
    Vec parents, children; // of Relation: direct inheritance and partitions
    // A view's query, as SQL with every name outside pg_catalog qualified.
    const char *definition;
    Vec reads; // of Relation: those that a view or materialized view names directly
    bool security_barrier, row_security;
    double rows; // the planner's estimate, children included; 0 if unknown
} Relation;

// What is true of some function of one name. Overloads are merged: the binder knows too little
// about types to choose among them.
typedef struct Function {
    const char *schema, *name;
    bool aggregate; // some overload is an aggregate
    bool collects;  // ... and keeps its input values, or is not built in (section 7)
    bool volatile_; // some overload is volatile
    bool returns_set;
    const Type *result; // if all overloads return this one type, and it is no pseudo-type
    // Of Column (name and type only): what it yields in FROM if all overloads agree on OUT
    // parameters or on a composite result. Empty for a scalar without a named OUT parameter.
    Vec columns;
    bool columns_vary; // they do not agree, or the result is a record or polymorphic
} Function;

typedef struct Catalog Catalog;

// NULL if there is none.
const Relation *catalog_relation(const Catalog *catalog, const char *schema, const char *name);
// With a NULL schema: merged over all schemas. NULL if there is none.
const Function *catalog_function(const Catalog *catalog, const char *schema, const char *name);
// As 150004, or 0 for an engine that is not PostgreSQL.
int catalog_server_version(const Catalog *catalog);
