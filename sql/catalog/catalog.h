// A snapshot of the backend's schema: its relations, types, functions, operators and casts. It is
// never changed once it is built, so any thread may read it. Within one catalog each relation has
// one Relation, so pointers can be compared.
#pragma once

#include "base/vec.h"
#include "sql/catalog/type.h"

#include <stdint.h>

// The `default_sql` of a column that has a default, but that the backend has not described yet.
#define COLUMN_UNKNOWN_DEFAULT "NULL /* unknown */"

typedef struct Column {
    const char *name;
    const Type *type;
    const char *collation_schema, *collation; // NULL unless it differs from the type's own
    // The column's default, or else its domain's, or the nextval call of an identity column. It is
    // SQL with every name outside pg_catalog qualified, or NULL if there is none.
    const char *default_sql;
    const char *generated_sql; // the same for a generated column, over bare column names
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
    // Of Relation: the views that read it, and the tables whose keys, defaults or rules name it.
    Vec dependents;
    Vec sequences; // of Relation: those that it owns
    // All that a DROP needs CASCADE for, as in TypeDefinition. The users of its row type are there.
    Vec used_by_relations, used_by_types;
    bool used_by_code;
    Vec rule_targets; // of Relation: the others that its rules for INSERT, UPDATE and DELETE name
    bool incomplete;  // a lock kept its definition, defaults or checks from being read
} Relation;

// One overload of a function, aggregate or window function.
typedef struct Routine {
    const char *schema, *name;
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
    const Type *type;
    bool builtin;
    const char *collation_schema, *collation; // NULL unless its values have a collation
    Vec parts;                // of Type: an array's element, a domain's base, a range's subtype
    const Relation *relation; // whose row it is, or NULL
    Vec checks;               // of text: a domain's constraints and default, as SQL
    Vec routines;             // of Routine: those not written in C that compare or hash it
    // What depends on it directly. A Relation does so by a column, a default, a constraint, a rule
    // or its query, and a TypeDefinition by its parts or its checks. Anything else counts as code.
    Vec used_by_relations, used_by_types;
    bool used_by_code;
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

typedef struct Catalog Catalog;

// Finds a relation, or returns NULL.
const Relation *catalog_relation(const Catalog *catalog, const char *schema, const char *name);

// These know only the relations that have a stamp (see survey.h). If there are any, that is all of
// those that are not built in.
const Relation *catalog_relation_of_oid(const Catalog *catalog, uint32_t oid);
size_t catalog_stamp_count(const Catalog *catalog);

// Finds a function, or returns NULL. With a NULL schema, the overloads of all schemas are merged.
const Function *catalog_function(const Catalog *catalog, const char *schema, const char *name);

// Returns a version such as 150004, or 0 for an engine that is not PostgreSQL.
int catalog_server_version(const Catalog *catalog);

// Of Relation: all of them, indexes too, in no particular order.
Vec catalog_relations(const Catalog *catalog);

// These return everything of this name in any schema, as a Vec of Relation, Operator or
// TypeDefinition.
Vec catalog_relations_named(const Catalog *catalog, const char *name);
Vec catalog_operators_named(const Catalog *catalog, const char *name);
Vec catalog_types_named(const Catalog *catalog, const char *name);

// Finds a type, or returns NULL.
const TypeDefinition *catalog_type(const Catalog *catalog, const char *schema, const char *name);

// Returns the definition of a type, or of its element if it is an array. NULL gives NULL.
const TypeDefinition *catalog_definition(const Catalog *catalog, const Type *type);
const Type *catalog_type_of_oid(const Catalog *catalog, uint32_t oid);
// Of Function: one for each name, merged over all schemas.
Vec catalog_functions(const Catalog *catalog);
Vec catalog_operators(const Catalog *catalog);
// Of TypeDefinition: the domains that have checks.
Vec catalog_checked_types(const Catalog *catalog);
// Of Cast: those that did not come with the server, and those that did.
Vec catalog_casts(const Catalog *catalog);
Vec catalog_builtin_casts(const Catalog *catalog);
// Of text: the search path of the user who read the catalog, with pg_catalog in its place and the
// user's name for "$user". Some of these schemas may not exist.
Vec catalog_search_path(const Catalog *catalog);
// Whether the extension of this name is installed.
bool catalog_has_extension(const Catalog *catalog, const char *name);
// The database's name, or "".
const char *catalog_database(const Catalog *catalog);

// The distributed table that has the Citus shard with this number, or NULL. See shard.h.
const Relation *catalog_shard(const Catalog *catalog, const char *number);

// Whether locks kept some definitions from being read. Such a catalog should be read again even if
// the schema has not changed.
bool catalog_has_gaps(const Catalog *catalog);

// ---- Building one. Names are copied to the arena; fill in the rest of what is returned.

// Where a catalog came from. The getters above describe the fields.
typedef struct CatalogOrigin {
    int server_version;
    const char *database;
    Vec search_path;
    Vec extensions; // of text
    bool has_gaps;
} CatalogOrigin;

Catalog *catalog_new(Arena *arena);
CatalogOrigin *catalog_origin(Catalog *catalog);
Relation *catalog_add_relation(Catalog *catalog, const char *schema, const char *name,
                               RelationKind kind);
Column *catalog_add_column(Catalog *catalog, Relation *relation, const char *name,
                           const Type *type);

// Adds one overload. It starts as immutable, and as built in if the schema is pg_catalog. Its
// `result` may be left NULL.
Routine *catalog_add_routine(Catalog *catalog, const char *schema, const char *name);
Operator *catalog_add_operator(Catalog *catalog, const char *schema, const char *name);
TypeDefinition *catalog_add_type(Catalog *catalog, const char *schema, const char *name,
                                 uint32_t oid);
Cast *catalog_add_cast(Catalog *catalog, bool builtin);
void catalog_add_stamp(Catalog *catalog, Relation *relation, int64_t stamp);
void catalog_add_shard(Catalog *catalog, const char *number, const Relation *table);
// Call once, last: merges routines into functions, and lets each table account for its children.
void catalog_finish(Catalog *catalog);
