// Sorts the logins that policies name into classes. Those of one class are named by the same
// groups, so a list of a thousand logins makes only one.
#pragma once

#include "policy/compile/set_contents.h"

typedef struct Login {
    const char *name;
    Location location; // of its first mention
    Vec groups;        // of PolicyGroup: those that name it, in the set's order
    int class;
} Login;

// Notes the logins of a new group, which was made from this header.
void classes_add_group(PolicySet *set, const PolicyGroup *group, const Header *header);
// Call this when the set has all its groups.
void classes_finish(PolicySet *set);
