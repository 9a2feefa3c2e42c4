// How the checker builds a PolicySet. policy.h is how everyone else reads it.
#pragma once

#include "base/map.h"
#include "policy/collapse/library.h"
#include "policy/collapse/library_contents.h"

struct PolicySet {
    Arena arena;
    Library *library;
    const Catalog *catalog;
    Vec named;       // of NamedRelation
    Map by_name;     // the same, by schema and name
    Map by_relation; // ... and by the address of the Relation
    Map policies;    // by name
    Map schemas;     // for each relation that was written without one: the schema it was found in
    Map governed;    // from the OID of each relation that ever was, to a policy's name
    Map answers;     // of the backend; see ask.h
    Vec settings, functions, warnings;
    bool inherits; // it follows another set, after a schema change
};

// With a `previous` set, this one protects all that it did, whether or not it still exists.
PolicySet *set_new(Library *library, const Catalog *catalog, const PolicySet *previous);
// Adds the relation if it is new. `policy` must live as long as the set.
NamedRelation *set_name(PolicySet *set, const char *schema, const char *name, const char *policy);
// Policies must come in their order.
void set_add_policy(PolicySet *set, const Policy *policy);
// Call last: a governed relation that now has another name is broken.
void set_finish(PolicySet *set);
void set_warn(PolicySet *set, Location location, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
