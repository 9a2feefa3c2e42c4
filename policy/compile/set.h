// Builds a PolicySet.
#pragma once

#include "policy/compile/input.h"
#include "policy/compile/set_contents.h"

// Makes an empty set. With a `previous` one, it goes on protecting every relation that that set
// named, even one that has been dropped, in case it is created again.
PolicySet *set_new(const CheckInput *input);
// The group to which this rule of the set's library belongs.
PolicyGroup *set_group(const PolicySet *set, const Rule *rule);
// Adds a policy to the set and to its group. Policies must be added by rising `order`.
void set_add_policy(PolicySet *set, PolicyGroup *group, const Policy *policy);
// Call this last. It marks as broken each governed relation that has been renamed or moved.
void set_finish(PolicySet *set);
void set_warn(PolicySet *set, Location location, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
