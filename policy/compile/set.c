#include "policy/compile/set.h"

#include "base/memory.h"
#include "policy/compile/classes.h"

#include <stdlib.h>
#include <string.h>

// Returns the group for a shape's scope, and adds it if it is new.
static PolicyGroup *group_for(PolicySet *set, const Header *header) {
    Buf key = {0};
    buf_printf(&key, "%d%d", header->observe, header->scope.only);
    VEC_EACH (const char, login, header->scope.logins)
        buf_add(&key, login, strlen(login) + 1);
    void **place = map_place(&set->arena, &set->by_scope, key.data, key.length);
    buf_free(&key);
    if (*place)
        return *place;
    PolicyGroup *group = *place = ARENA_NEW(&set->arena, PolicyGroup);
    *group = (PolicyGroup){.arena = &set->arena,
                           .catalog = set->catalog,
                           .scope = header->scope,
                           .observe = header->observe};
    vec_push(&set->arena, &set->groups, group);
    classes_add_group(set, group, header);
    return group;
}

static void make_groups(PolicySet *set) {
    VEC_EACH (const Rule, rule, set->library->rules.all) {
        const Shape *shape = rule->shape;
        void **place = map_place(&set->arena, &set->by_shape, &shape, sizeof shape);
        if (*place)
            continue;
        PolicyGroup *group = *place = group_for(set, &shape->header);
        VEC_EACH (const Origin, origin, shape->origins)
            vec_push(&set->arena, &group->rows, &origin->listed);
    }
    classes_finish(set);
}

// Two sets of one library have the same groups, in the same order.
static void inherit(PolicySet *set, const PolicySet *previous) {
    VEC_EACH (PolicyGroup, group, set->groups)
        group_inherit(group, previous->groups.items[group_at]);
    MAP_EACH (found_in, previous->schemas)
        map_put(&set->arena, &set->schemas, found_in->key,
                arena_strdup(&set->arena, found_in->value));
}

PolicySet *set_new(const CheckInput *input) {
    PolicySet *set = memory_alloc(sizeof *set);
    set->library = library_retain(input->library);
    set->catalog = input->catalog;
    set->inherits = input->previous != NULL;
    set->warnings = vec_copy(&set->arena, input->library->warnings);
    make_groups(set);
    if (input->previous)
        inherit(set, input->previous);
    return set;
}

PolicyGroup *set_group(const PolicySet *set, const Rule *rule) {
    return map_get_bytes(&set->by_shape, &rule->shape, sizeof rule->shape);
}

void set_add_policy(PolicySet *set, PolicyGroup *group, const Policy *policy) {
    group_add_policy(group, policy);
    const Policy *namesake = map_get(&set->policies, policy->name);
    if (!namesake || (namesake->observe && !policy->observe))
        map_put(&set->arena, &set->policies, policy->name, policy);
    set->has_udf |= policy->udf_name != NULL;
}

static void check_renamed(PolicySet *set) {
    VEC_EACH (PolicyGroup, group, set->groups)
        MAP_EACH (oid, group->governed) {
            uint32_t number;
            memcpy(&number, oid->key, sizeof number);
            const Relation *relation = catalog_relation_of_oid(set->catalog, number);
            if (relation)
                group_check_renamed(group, relation);
        }
}

void set_finish(PolicySet *set) {
    if (set->inherits)
        check_renamed(set);
    set->in_force = ARENA_NEW(&set->arena, PolicyGroup);
    *set->in_force = (PolicyGroup){.arena = &set->arena, .catalog = set->catalog};
    VEC_EACH (const PolicyGroup, group, set->groups)
        if (!group->observe) {
            group_merge(set->in_force, group, true);
            vec_push(&set->arena, &set->holding, group);
        }
}

void set_warn(PolicySet *set, Location location, const char *format, ...) {
    enum {
        MAX_WARNINGS = 1000
    };
    if (set->warnings.count >= MAX_WARNINGS)
        return;
    Buf text = {0};
    buf_printf(&text, "%s:%d:%d: ", location.file, location.line, location.column);
    va_list args;
    va_start(args, format);
    buf_vprintf(&text, format, args);
    va_end(args);
    if (vec_find_text(set->warnings, text.data) < 0)
        vec_push(&set->arena, &set->warnings, buf_finish(&text, &set->arena));
    buf_free(&text);
}

// ---- policy.h

Vec policy_set_with_source(const PolicySet *set, const Relation *relation) {
    return group_with_source(set->in_force, relation);
}

Vec policy_set_with_sink(const PolicySet *set, const Relation *relation) {
    return group_with_sink(set->in_force, relation);
}

const Policy *policy_set_find(const PolicySet *set, const char *name) {
    return map_get(&set->policies, name);
}

Vec policy_set_listing(const PolicySet *set) {
    return set->library->listing;
}

Vec policy_set_relations(const PolicySet *set) {
    return set->in_force->named;
}

Vec policy_set_settings(const PolicySet *set) {
    return set->in_force->requirements.locked;
}

unsigned policy_set_states(const PolicySet *set) {
    return set->in_force->requirements.states;
}

Vec policy_set_quoted_names(const PolicySet *set) {
    return set->in_force->requirements.quoted_names;
}

bool policy_set_translate_refusal(const PolicySet *set, const char *marker, Error *error) {
    return condition_translate(&set->in_force->requirements, marker, error);
}

Vec policy_set_types(const PolicySet *set) {
    return set->in_force->types;
}

Vec policy_set_functions(const PolicySet *set) {
    return set->in_force->functions;
}

Vec policy_set_warnings(const PolicySet *set) {
    return set->warnings;
}

void policy_set_free(PolicySet *set) {
    if (!set)
        return;
    library_release(set->library);
    arena_free(&set->arena);
    free(set);
}
