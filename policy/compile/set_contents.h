// What a PolicySet holds. Only this folder looks inside; all others use policy/policy.h.
#pragma once

#include "base/map.h"
#include "policy/collapse/library.h"
#include "policy/collapse/library_contents.h"
#include "policy/compile/group.h"

struct PolicySet {
    Arena arena;
    Library *library;
    const Catalog *catalog;
    // What policy.h answers from: the merger of the groups that protect in this view. Those in
    // `holding` are enforced too. A view differs from its set in nothing else.
    PolicyGroup *in_force;
    Vec holding;
    Vec groups;                         // of PolicyGroup
    Map by_scope, by_shape;             // the same
    int enforced_groups, listed_groups; // those that are not observed; those of them with a TO list
    Vec logins;                         // of Login
    Map by_login;                       // the same, by name
    Vec classes;    // of Vec of PolicyGroup: for each class of logins, the groups that name it
    Map policies;   // by name
    Map schemas;    // for each relation that was written without one: the schema it was found in
    Map answers;    // the backend's answers to describe.h, by question
    Map collations; // by name: the schema where a collation was found
    Map withheld;   // by a relation's OID, as text: the set of what grants.h found for it
    bool has_udf;
    Vec warnings;
    bool inherits; // it follows another set, after a schema change
};
