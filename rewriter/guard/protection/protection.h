// What the policies and the settings say of each relation, type and function. It is worked out once
// for a catalog, so that checking a statement only looks it up.
#pragma once

#include "base/map.h"
#include "policy/policy.h"
#include "sql/catalog/catalog.h"

// What the policies say of one relation. Each text is the name of a policy that makes it so, or
// NULL. All but `needed_by` pass from a table to its children and to its parents.
typedef struct Protection {
    const char *source, *sink;
    // a dimension or a constraint reads it, so clients may not write it
    const char *looked_up;
    const char *marked, *counted; // it keeps a history of reads, or of writes
    Lookback reads, writes;       // for how long, if it names this very relation
    const char *grouped;          // it gives only totals of cells, so clients may not write it
    const char *needed_by;        // that policy depends on it, so clients may not alter it
    // Set if one of its policies does not fit the current schema.
    const NamedRelation *broken;
    // Sets of SinkWrite: those that a sink policy may concern, and those in which one judges every
    // row.
    unsigned sink_writes, judged_writes;
} Protection;

// All that the guard knows before it sees a statement. guard_new() makes it, and it is immutable.
typedef struct Guard {
    const Catalog *catalog;
    const PolicySet *policies;
    Map protections;                          // by a Relation's address
    Map needed_types;                         // by a TypeDefinition's address, to a policy's name
    Map named;                                // by bare name, to a Vec of NamedRelation
    Map builtins;                             // for builtin.h
    Vec allowed_functions, allowed_relations; // each item a Vec of one or two names
    bool closed; // a relation is refused unless something opens it: see follow/closed.h
    // The names that policies' functions write without a schema, each to a policy's name: those of
    // relations and types, and those of functions, where a type would make the call a cast.
    Map bare_names, bare_calls;
    bool has_marked, has_counted; // some relation is
    bool reads_sequence;          // some sequence is looked up
    Map read_names; // of the relations that policies' code reads, even if there is none so named
    // Of Operator: those that would be refused and share a built-in's name, but are off the usual
    // search path. We cannot insert a schema before an operator, so no client may set a path that
    // finds one.
    Vec off_path_operators;
} Guard;

// Fills in a guard that has its catalog, policies and settings, but for `off_path_operators`.
void protection_build(Arena *arena, Guard *guard);

// Never NULL: a relation that no policy concerns gets an empty Protection.
const Protection *protection_of(const Guard *guard, const Relation *relation);
// The name of a policy that depends on this type, or NULL.
const char *protection_of_type(const Guard *guard, const TypeDefinition *type);
// Returns the relations (of NamedRelation) that policies call by this name, in any schema.
Vec protection_named(const Guard *guard, const char *name);
// Whether no policy depends on a table of this name, nor would on a new one. Each relation that has
// the name must be a table without a parent or a child.
bool protection_ignores(const Guard *guard, const char *name);
// Whether `allowed` has this name. It is the guard's `allowed_functions` or `allowed_relations`.
bool protection_allows(Vec allowed, const char *schema, const char *name);
