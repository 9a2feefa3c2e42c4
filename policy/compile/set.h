// Builds a PolicySet. Only this folder looks inside one; all others use policy/policy.h.
#pragma once

#include "base/map.h"
#include "policy/collapse/library.h"
#include "policy/collapse/library_contents.h"
#include "policy/session/condition.h"

struct PolicySet {
    Arena arena;
    Library *library;
    const Catalog *catalog;
    Vec named;       // of NamedRelation
    Map by_name;     // the same, by schema and name
    Map by_relation; // ... and by the address of the Relation
    Map policies;    // by name
    Map schemas;     // for each relation that was written without one: the schema it was found in
    // The OID of each relation that this set or an earlier one governed, with a policy's name. It
    // shows when a governed relation has been renamed.
    Map governed;
    Map answers;    // the backend's answers to describe.h, by question
    Map collations; // by name: the schema where a collation was found
    Map withheld;   // by a relation's OID, as text: the set of what grants.h found for it
    bool has_udf;
    Requirements requirements;
    Vec functions, types, warnings;
    bool inherits; // it follows another set, after a schema change
};

// Makes an empty set. With a `previous` one, it goes on protecting every relation that that set
// named, even one that has been dropped, in case it is created again.
PolicySet *set_new(Library *library, const Catalog *catalog, const PolicySet *previous);
// Returns the set's record of a relation, and adds it if it is new. `policy` is a policy's name,
// which must live as long as the set.
NamedRelation *set_name(PolicySet *set, const char *schema, const char *name, const char *policy);
// Adds a policy, and notes the relations and functions that it uses. Policies must be
// added by rising `order`.
void set_add_policy(PolicySet *set, const Policy *policy);
// Call this last. It marks as broken each governed relation that has been renamed or moved.
void set_finish(PolicySet *set);
void set_warn(PolicySet *set, Location location, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
