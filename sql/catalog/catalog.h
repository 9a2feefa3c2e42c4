// A snapshot of the backend's schema: its relations, types, functions, operators and casts. It is
// never changed once it is built, so any thread may read it. Within one catalog each relation has
// one Relation, so pointers can be compared. users.h says what depends on what.
#pragma once

#include "base/map.h"
#include "sql/catalog/objects.h"

// Finds a relation, or returns NULL.
const Relation *catalog_relation(const Catalog *catalog, const char *schema, const char *name);

// Knows only PostgreSQL's relations, and none of a session's own.
const Relation *catalog_relation_of_oid(const Catalog *catalog, uint32_t oid);
// How many relations have a stamp (see survey.h). If any has, all have that are not built in.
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

// Returns a stand-in for the catalog that puts the name of each relation and type that is looked up
// in it into `names`, found or not. Only one thread may use it until catalog_stop_noting().
Catalog *catalog_noting(Arena *arena, const Catalog *catalog, Map *names);
void catalog_stop_noting(Catalog *catalog);

// ---- Building one. Names are copied to the arena; fill in the rest of what is returned.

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

// ---- Deriving one from another

// Starts a catalog with the same content as `old`, which is left as it is. See update.h for what
// must outlive it. Remove relations first, then add others, then call catalog_finish().
Catalog *catalog_derive(Arena *arena, Arena *index, const Catalog *old, bool shares_code);
// Removes a relation with its row type. The caller first calls users_remove(), and also removes
// all that points to it.
void catalog_remove_relation(Catalog *catalog, const Relation *relation);
// Makes a relation one that catalog_relation_of_oid() finds.
void catalog_add_oid(Catalog *catalog, Relation *relation);
const TypeDefinition *catalog_definition_of_oid(const Catalog *catalog, uint32_t oid);
// The relation's row type and the array of that, as far as it has them. Of TypeDefinition.
Vec catalog_row_types(Arena *arena, const Catalog *catalog, const Relation *relation);
