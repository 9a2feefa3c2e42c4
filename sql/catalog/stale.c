#include "sql/catalog/stale.h"

#include "sql/catalog/users.h"

enum {
    MAX_STALE = 2000 // beyond this, reading everything is hardly slower
};

static void add_all_linked(Stale *stale, Vec relations) {
    VEC_EACH (const Relation, relation, relations)
        stale_add_linked(stale, relation->oid);
}

// Types that belong to no relation are never replaced, so none may point to a stale one.
static void check_types(Stale *stale, const Relation *old) {
    Vec types = catalog_row_types(stale->arena, stale->catalog, old);
    stale->everything |= users_of_relation(stale->catalog, old).types.count > 0;
    VEC_EACH (const TypeDefinition, type, types)
        stale->everything |=
            type->routines.count > 0 ||
            users_of_type(stale->catalog, type).types.count > (type->array != NULL);
}

static void add_pointing(Stale *stale, const Relation *old) {
    Vec dependents = users_of_relation(stale->catalog, old).dependents;
    VEC_EACH (const Relation, user, dependents)
        if (vec_has(user->reads, old) || vec_has(user->rule_targets, old))
            stale_add_linked(stale, user->oid);
    if (old->owner)
        stale_add_linked(stale, old->owner->oid);
    add_all_linked(stale, old->parents);
    add_all_linked(stale, old->children);
    add_all_linked(stale, old->sequences);
    add_all_linked(stale, old->indexes);
}

void stale_add_linked(Stale *stale, uint32_t oid) {
    if (stale->everything || map_get_bytes(&stale->by_oid, &oid, sizeof oid))
        return;
    StaleRelation *added = ARENA_NEW(stale->arena, StaleRelation);
    *added = (StaleRelation){.oid = oid, .old = catalog_relation_of_oid(stale->catalog, oid)};
    *map_place(stale->arena, &stale->by_oid, &oid, sizeof oid) = added;
    vec_push(stale->arena, &stale->relations, added);
    stale->everything |= stale->relations.count > MAX_STALE || (added->old && added->old->builtin);
    if (added->old) {
        check_types(stale, added->old);
        add_pointing(stale, added->old);
    }
}

static void add_users(Stale *stale, Users users) {
    stale->code |= users.code;
    add_all_linked(stale, users.dependents);
    add_all_linked(stale, users.relations);
    add_all_linked(stale, users.mentions);
}

void stale_add_changed(Stale *stale, uint32_t oid) {
    stale_add_linked(stale, oid);
    StaleRelation *added = map_get_bytes(&stale->by_oid, &oid, sizeof oid);
    if (stale->everything || added->changed)
        return;
    added->changed = true;
    if (!added->old)
        return;
    add_users(stale, users_of_relation(stale->catalog, added->old));
    Vec types = catalog_row_types(stale->arena, stale->catalog, added->old);
    VEC_EACH (const TypeDefinition, type, types)
        add_users(stale, users_of_type(stale->catalog, type));
}
