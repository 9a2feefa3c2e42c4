// The inside of a Catalog. Only this folder looks there.
#pragma once

#include "base/overlay.h"
#include "sql/catalog/objects.h"

// Things of one kind, by qualified name and by bare name.
typedef struct Names {
    Overlay qualified;
    Overlay bare; // to a Vec
} Names;

// The functions, operators and casts. They point to each other, and so are replaced together.
typedef struct CatalogCode {
    Names operators;
    Map functions; // by qualified name; the schema "" has those merged over all schemas
    Map used;      // the keys (see users.h) of the relations and types that they depend on
    Vec all_functions, all_operators, routines, casts, builtin_casts;
} CatalogCode;

// Hashes of the parts of PostgreSQL's catalog that belong to no relation. See changes.h.
typedef struct CatalogMarks {
    const char *routines, *types, *others, *builtins, *roles;
    const char *type_oids; // of the types that `types` covers, as an array's text
} CatalogMarks;

struct Catalog {
    Arena *arena;   // for its objects, which later catalogs may share
    Arena *index;   // for the maps that find them
    int generation; // 0 if it was read whole; else one more than that of the one it is derived from
    Map *noted;     // see catalog_noting(), or NULL
    CatalogOrigin origin;
    CatalogMarks marks; // zeroed unless it can be updated
    Names relations, types;
    Overlay relations_by_oid, types_by_oid;
    Overlay users; // see users.c
    size_t stamp_count;
    Map shards; // by a shard's number: its table
    CatalogCode *code;
    bool shares_code, roles_changed;
    Vec all_relations, checked_types;
    Vec added, removed; // of Relation: how it differs from the one it is derived from
};
