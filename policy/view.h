// What one login gets of a PolicySet. A "view" is itself a PolicySet, so that the code which
// enforces policies knows nothing of TO and OBSERVE:
//
//     the policy             is enforced     protects its tables, dimensions and settings
//     holds for the login    yes             yes
//     is TO other logins     no              yes
//     has it after EXCEPT    no              no
//     is observed            no              no
//
// The set from check_policies() is the view in which every policy holds that is not observed.
#pragma once

#include "policy/policy.h"

// Logins that the same lists name are of one class, and get the same view. Classes are numbered
// from 0, which has the logins that no list names.
int view_class_count(const PolicySet *set);
int view_class_of(const PolicySet *set, const char *login);

// How a class stands to the enforced policies.
typedef struct Standing {
    bool bound;    // some policy does not except it
    bool excepted; // some policy does
    bool spared;   // some policy does not hold for it
} Standing;

Standing view_standing(const PolicySet *set, int class);

// Each result lives in `arena`, points into `set`, and is not freed. It may be `set` itself.
const PolicySet *view_enforced(Arena *arena, const PolicySet *set, int class);
// A view in which only the observed policies that hold for the class do so. NULL if there are none.
const PolicySet *view_observed(Arena *arena, const PolicySet *set, int class);

// The same for those of all logins, but never NULL, and whether there are any.
const PolicySet *view_all_observed(Arena *arena, const PolicySet *set);
bool view_observes(const PolicySet *set);
// A view of `set` in which just these policies (of Policy) hold.
const PolicySet *view_of(Arena *arena, const PolicySet *set, Vec policies);

// Of ListingRow: the policies that hold in this view, and are not observed.
Vec view_listing(Arena *arena, const PolicySet *view);
// Whether there is a policy of this name, and no such policy holds in this view.
bool view_withholds(const PolicySet *view, const char *name);
// The logins for which some enforced policy holds that names or reads this relation.
LoginScope view_scope_of(Arena *arena, const PolicySet *set, const Relation *relation);

// A login that some list names.
typedef struct NamedLogin {
    const char *name;
    const char *place; // "file:line:column" of its first mention
} NamedLogin;

// Of NamedLogin, each login once.
Vec view_logins(Arena *arena, const PolicySet *set);
