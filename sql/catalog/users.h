// What depends on each relation and type. That is kept beside them rather than in them, so that a
// new view or foreign key leaves the table that it names as it is, and later catalogs can share it.
#pragma once

#include "sql/catalog/catalog.h"

typedef enum UseKind {
    // The user is a view that reads it, or a table whose keys, defaults or rules name it.
    USE_DEPENDENT,
    // The user is a relation that a DROP needs CASCADE for: by a column, a default, a constraint, a
    // rule or its query.
    USE_RELATION,
    USE_TYPE,    // the user is a type, by its parts or its checks
    USE_MENTION, // the user is a relation, by a row-security policy or a trigger
    USE_KIND_COUNT,
} UseKind;

// The direct users of one relation or type. Those of a relation's row type are not the relation's.
typedef struct Users {
    Vec dependents, relations; // of Relation, as UseKind describes them
    Vec types;                 // of TypeDefinition
    Vec mentions;              // of Relation
    bool code;                 // there is a mention, or a user that is no relation and no type
} Users;

Users users_of_relation(const Catalog *catalog, const Relation *relation);
Users users_of_type(const Catalog *catalog, const TypeDefinition *type);
// Of Relation: those that have this one among their `dependents`. Only for PostgreSQL's catalog.
Vec users_named_by(Arena *arena, const Catalog *catalog, const Relation *relation);

// ---- Building

// What stands for a relation or a type of PostgreSQL's, in any catalog. A relation's is its `key`.
uint64_t users_key(uint32_t oid, bool is_type);
// `user` is a TypeDefinition for USE_TYPE, and else a Relation that is being built.
void users_add(Catalog *catalog, uint64_t key, UseKind kind, void *user);
void users_add_code(Catalog *catalog, uint64_t key);
// Takes the relation and its row types out of the users of everything.
void users_remove(Catalog *catalog, const Relation *relation);
