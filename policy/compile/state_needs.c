// Implements policy_set_state_needs() of policy/policy.h.
#include "policy/compile/set_contents.h"

#include <string.h>

static bool has_ask(const PolicySet *set) {
    MAP_EACH (entry, set->by_shape) {
        const Shape *shape;
        memcpy((void *)&shape, entry->key, entry->length);
        const PolicyGroup *group = entry->value;
        if (shape->header.resolution == RESOLUTION_ASK && !group->observe)
            return true;
    }
    return false;
}

// A policy that no longer fits the schema needs what it needed before, which its group remembers.
StateNeeds policy_set_state_needs(const PolicySet *set) {
    Lookback all = {0};
    VEC_EACH (const PolicyGroup, group, set->groups)
        VEC_EACH (const NamedRelation, named, group->named) {
            history_widen(&all, named->reads);
            history_widen(&all, named->writes);
        }
    return (StateNeeds){.any = all.longest > 0 || has_ask(set), .horizon = all.longest};
}
