#include "rewriter/observe/concern.h"

#include "base/text.h"
#include "sql/tree/walk.h"

#include <stdlib.h>

// Sets of Relation, by address.
typedef struct Reach {
    Arena *arena;
    Map reached, written, altered;
} Reach;

static bool has(const Map *set, const void *member) {
    return map_get_bytes(set, &member, sizeof member);
}

// Returns false if it was there.
static bool add(Arena *arena, Map *set, const void *member) {
    void **place = map_place(arena, set, &member, sizeof member);
    bool is_new = !*place;
    *place = set;
    return is_new;
}

// Adds the relation, and all that share rows with it.
static void add_family(Arena *arena, Map *set, const Relation *relation) {
    if (!add(arena, set, relation))
        return;
    Vec lists[] = {relation->reads, relation->parents, relation->children};
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        VEC_EACH (const Relation, other, lists[i])
            add_family(arena, set, other);
    if (relation->owner)
        add_family(arena, set, relation->owner);
}

static Reach reach_of(Lookup *lookup, const Inspection *inspection) {
    Reach reach = {.arena = lookup->arena};
    Error *error = ARENA_NEW(lookup->arena, Error);
    VEC_EACH (const Reference, name, inspection->relations) {
        error_clear(error);
        const Relation *relation = name->access == ACCESS_CREATE
                                       ? NULL
                                       : lookup_relation(lookup, name->schema, name->name, error);
        if (!relation)
            continue;
        add_family(reach.arena, &reach.reached, relation);
        if (name->access >= ACCESS_ALTER)
            add_family(reach.arena, &reach.altered, relation);
        else if (name->access >= ACCESS_INSERT && name->access <= ACCESS_DELETE)
            add_family(reach.arena, &reach.written, relation);
    }
    return reach;
}

static bool governs_any(const Policy *policy, const Map *relations) {
    VEC_EACH (const Source, source, policy->sources)
        if (has(relations, source->row->relation))
            return true;
    return policy->sink && has(relations, policy->sink->relation);
}

static WalkStep stop_at_changed(Range **place, void *data) {
    const Reach *reach = data;
    const Relation *relation = (*place)->view ? (*place)->view : (*place)->relation;
    return has(&reach->written, relation) || has(&reach->altered, relation) ? WALK_STOP : WALK_INTO;
}

Concern concern_find(Lookup *lookup, const Inspection *inspection) {
    Reach reach = reach_of(lookup, inspection);
    Vec policies = concern_all(lookup->arena, lookup->guard->policies);
    Concern concern = {0};
    VEC_EACH (const Policy, policy, policies) {
        Expr *constraint = policy->constraint;
        if (governs_any(policy, &reach.reached))
            vec_push(lookup->arena, &concern.governing, policy);
        if (governs_any(policy, &reach.altered) ||
            walk_expr(&(Walker){.range = stop_at_changed, .data = &reach}, &constraint))
            vec_push(lookup->arena, &concern.guarding, policy);
    }
    return concern;
}

static int by_order(const void *a, const void *b) {
    return (*(const Policy *const *)a)->order - (*(const Policy *const *)b)->order;
}

Vec concern_all(Arena *arena, const PolicySet *policies) {
    Vec all = {0};
    Map seen = {0};
    VEC_EACH (const NamedRelation, named, policy_set_relations(policies)) {
        Vec lists[] = {policy_set_with_source(policies, named->relation),
                       policy_set_with_sink(policies, named->relation)};
        for (size_t i = 0; i < COUNT_OF(lists); i++)
            VEC_EACH (const Policy, policy, lists[i])
                if (add(arena, &seen, policy))
                    vec_push(arena, &all, policy);
    }
    if (all.count)
        qsort(all.items, (size_t)all.count, sizeof(void *), by_order);
    return all;
}
