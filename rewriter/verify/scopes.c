#include "rewriter/verify/scopes.h"

#include "base/map.h"
#include "sql/tree/walk.h"

typedef struct Comparison {
    Arena *arena;
    const PolicySet *all, *view;
    const char *login;
    Map seen[2]; // by address: the relations from which the walk has gone down, and up
    bool differs;
} Comparison;

// Both lists are in the order of loading.
static void compare_policies(Comparison *comparison, Vec all, Vec viewed) {
    int found = 0;
    VEC_EACH (const Policy, policy, all) {
        bool is_listed = vec_find_text(policy->scope.logins, comparison->login) >= 0;
        bool is_viewed = found < viewed.count && viewed.items[found] == policy;
        found += is_viewed;
        comparison->differs |= is_viewed != (is_listed == policy->scope.only);
    }
    comparison->differs |= found != viewed.count;
}

static void compare_family(Comparison *comparison, const Relation *relation, bool upward) {
    void **seen =
        map_place(comparison->arena, &comparison->seen[upward], &relation, sizeof relation);
    if (!relation || *seen)
        return;
    *seen = comparison;
    compare_policies(comparison, policy_set_with_source(comparison->all, relation),
                     policy_set_with_source(comparison->view, relation));
    compare_policies(comparison, policy_set_with_sink(comparison->all, relation),
                     policy_set_with_sink(comparison->view, relation));
    VEC_EACH (const Relation, parent, relation->parents)
        compare_family(comparison, parent, true);
    if (!upward)
        VEC_EACH (const Relation, child, relation->children)
            compare_family(comparison, child, false);
}

static WalkStep compare_range(Range **place, void *data) {
    if ((*place)->kind == RANGE_TABLE)
        compare_family(data, (*place)->relation, false);
    compare_family(data, (*place)->view, false);
    return WALK_INTO;
}

static WalkStep compare_target(Query *query, void *data) {
    if (query->target)
        compare_family(data, query->target->relation, false);
    return WALK_INTO;
}

bool scopes_verify(Arena *arena, const PolicySet *all, const PolicySet *view, const char *login,
                   const Statement *statement, Error *error) {
    Comparison comparison = {.arena = arena, .all = all, .view = view, .login = login};
    walk_query(&(Walker){.range = compare_range, .query = compare_target, .data = &comparison},
               statement->query);
    return !comparison.differs ||
           error_refuse(error, "Report the statement as a fault of pgweir.",
                        "the rewritten statement failed verification: its policies are not those "
                        "of this login");
}
