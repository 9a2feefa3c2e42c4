// What the imitated catalog holds for one schema of an engine: an object with an OID for each
// schema, relation, index and constraint, and the rows of pg_class and the other tables. It never
// changes once it is built, and has nothing that comes from a table's rows.
//
// An OID is a hash of the object's name, so a client that has looked one up finds the same object
// after the schema has changed, and through another instance of the proxy.
#pragma once

#include "sql/catalog/catalog.h"
#include "sql/system/values/types.h"

enum {
    CONTENTS_OWNER = 10, // the one role, which has the session's name and owns everything
    CONTENTS_CATALOG_SCHEMA = 11,
};

// The default of a column that only the engine can compute. No such function exists, so a statement
// is refused if a policy needs the value. The catalog shows no default.
#define CONTENTS_ENGINE_DEFAULT "value_that_only_the_engine_computes()"

typedef enum ObjectKind {
    OBJECT_SCHEMA,
    OBJECT_RELATION,
    OBJECT_INDEX,
    OBJECT_CONSTRAINT,
    OBJECT_ROW_TYPE,
} ObjectKind;

typedef struct Object {
    ObjectKind kind;
    uint32_t oid;
    const char *name;
    const struct Object *schema;
    const Relation *relation; // the relation itself, or the table of an index or a constraint
    // For a relation its relkind, and for a constraint its contype. An index has 'p' or 'u' if it
    // is that of a primary key or is unique, and else 'i'.
    char letter;
    Vec columns; // of Column: those of an index or a constraint
    // Of a foreign key: the table and the Columns that it refers to, and its letters in confupdtype
    // and confdeltype.
    const Relation *referenced;
    Vec referenced_columns;
    char on_update, on_delete;
    const struct Object *index; // of a key, or of the key that a foreign key refers to
    const char *condition;      // of a CHECK
    uint32_t row_type;          // of one of the engine's relations
    Vec parts;                  // of Object: a relation's indexes and constraints
    Vec rows;                   // of a table of the catalog: each an array of Value
} Object;

typedef struct Contents {
    Arena *arena;
    const Catalog *catalog;
    Vec objects; // of Object
    Map by_oid, by_name;
} Contents;

// Describes the catalog's relations and their keys. `extras` are of Object: the foreign keys,
// checks and other indexes, which a Catalog does not hold. Each has no `oid` or `schema` yet, and
// may have no name.
Contents *contents_new(Arena *arena, const Catalog *catalog, Vec extras);

// These return NULL if there is no such object.
const Object *contents_object(const Contents *contents, int64_t oid);
const Object *contents_schema(const Contents *contents, const char *name);
// Finds a relation or an index. Without a schema, it takes the first on the search path.
const Object *contents_relation(const Contents *contents, const char *schema, const char *name);
const Object *contents_of(const Contents *contents, const Relation *relation);

// Whether a relation or an index is found without its schema's name.
bool contents_is_visible(const Contents *contents, const Object *object);
// The column's number in the relation, from 1.
int contents_column_number(const Relation *relation, const Column *column);
