#include "policy/compile/classes.h"

#include <string.h>

void classes_add_group(PolicySet *set, const PolicyGroup *group, const Header *header) {
    set->enforced_groups += !group->observe;
    set->listed_groups += !group->observe && group->scope.only;
    VEC_EACH (const char, name, group->scope.logins) {
        void **place = map_place(&set->arena, &set->by_login, name, strlen(name));
        if (!*place) {
            const Token *token = header->login_tokens.items[name_at];
            *place = arena_copy(&set->arena, &(Login){.name = name, .location = token->location},
                                sizeof(Login));
            vec_push(&set->arena, &set->logins, *place);
        }
        Vec *groups = &((Login *)*place)->groups;
        if (!groups->count || groups->items[groups->count - 1] != group)
            vec_push(&set->arena, groups, group);
    }
}

void classes_finish(PolicySet *set) {
    Arena scratch = {0};
    Map firsts = {0}; // the first Login of each class, by its groups
    vec_push(&set->arena, &set->classes, ARENA_NEW(&set->arena, Vec));
    VEC_EACH (Login, login, set->logins) {
        void **first = map_place(&scratch, &firsts, login->groups.items,
                                 (size_t)login->groups.count * sizeof(void *));
        if (!*first) {
            *first = login;
            login->class = set->classes.count;
            vec_push(&set->arena, &set->classes, &login->groups);
        }
        login->class = ((const Login *)*first)->class;
    }
    arena_free(&scratch);
}
