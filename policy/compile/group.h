// The policies that have one scope, and what they name and read. A PolicySet keeps one group for
// each scope, and a login's view of the set is a merger of some of them. Without TO and OBSERVE
// there is only one.
#pragma once

#include "base/map.h"
#include "policy/session/condition.h"

typedef struct PolicyGroup {
    Arena *arena;
    const Catalog *catalog;
    LoginScope scope;
    bool observe;
    Vec named;       // of NamedRelation
    Map by_name;     // the same, by schema and name
    Map by_relation; // ... and by the address of the Relation
    // The OID of each relation that this group or an earlier one governed, with a policy's name. It
    // shows when a governed relation has been renamed.
    Map governed;
    Requirements requirements;
    Vec functions, types;
    Vec rows; // of ListingRow, unless its policies are shown to all
} PolicyGroup;

// Makes the group go on protecting every relation that `previous` named before a schema change,
// even one that has been dropped, in case it is created again.
void group_inherit(PolicyGroup *group, const PolicyGroup *previous);
// Returns the group's record of a relation, and adds it if it is new. `policy` is a policy's name,
// which must live as long as the group.
NamedRelation *group_name(PolicyGroup *group, const char *schema, const char *name,
                          const char *policy);
// Adds a policy, and notes the relations and functions that it uses. Policies must be added by
// rising `order`.
void group_add_policy(PolicyGroup *group, const Policy *policy);
// Marks as broken a governed relation that has been renamed or moved, and is now `relation`.
void group_check_renamed(PolicyGroup *group, const Relation *relation);
// Adds all that `other` protects from change. If it `holds`, its policies are added too.
void group_merge(PolicyGroup *group, const PolicyGroup *other, bool holds);

// As policy_set_with_source() and policy_set_with_sink().
Vec group_with_source(const PolicyGroup *group, const Relation *relation);
Vec group_with_sink(const PolicyGroup *group, const Relation *relation);
