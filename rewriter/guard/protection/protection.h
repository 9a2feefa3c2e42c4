// What the policies and the settings say of each relation, type and function, worked out once for
// a catalog. This is the inside of a Guard.
#pragma once

#include "base/map.h"
#include "policy/policy.h"
#include "sql/catalog/catalog.h"

// Each text is the name of a policy that makes it so, or NULL. All but `frozen` pass from a table
// to its children and to its parents.
typedef struct Protection {
    const char *source, *sink;
    const char *looked_up; // a dimension or a constraint reads it
    const char *needed_by; // no client may alter it, since that policy depends on it
    const NamedRelation *broken;
    bool writes_checked; // every row that is stored in it meets a sink policy
} Protection;

typedef struct Guard {
    const Catalog *catalog;
    const PolicySet *policies;
    Map protections;  // by a Relation's address
    Map needed_types; // by a TypeDefinition's address, to a policy's name
    Map named;        // by bare name, to a Vec of NamedRelation
    Vec settings;     // of text: those that policies read, also inside views and functions
    Map builtins;     // for builtin.h
    Vec allowed_functions, allowed_relations; // each item a Vec of one or two names
    // Of Operator: refused namesakes of built-in ones that the usual search path does not show.
    // An operator cannot be pinned, so no client may set a path that shows one.
    Vec off_path_operators;
} Guard;

// Fills in the maps of a rewriter that has its catalog, policies and options.
void protection_build(Arena *arena, Guard *guard, Vec allow_functions, Vec allow_relations);

// Never NULL.
const Protection *protection_of(const Guard *guard, const Relation *relation);
// The name of a policy that depends on this type, or NULL.
const char *protection_of_type(const Guard *guard, const TypeDefinition *type);
// Of NamedRelation: what policies call by this name, in any schema.
Vec protection_named(const Guard *guard, const char *name);
// Whether one of the two lists of allowed names has this one.
bool protection_allows(Vec allowed, const char *schema, const char *name);
