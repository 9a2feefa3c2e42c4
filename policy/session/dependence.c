#include "policy/session/dependence.h"

#include "base/text.h"

static void add_text(Arena *arena, Vec *texts, const char *text) {
    Arena scratch = {0};
    const char *lower = text_lower(&scratch, text);
    if (vec_find_text(*texts, lower) < 0)
        vec_push(arena, texts, arena_strdup(arena, lower));
    arena_free(&scratch);
}

void dependence_add_setting(Arena *arena, Dependence *dependence, const char *name) {
    add_text(arena, &dependence->settings, name);
}

void dependence_add_prefix(Arena *arena, Dependence *dependence, const char *prefix) {
    add_text(arena, &dependence->prefixes, prefix);
}

void dependence_add_relation(Arena *arena, Dependence *dependence, const char *name) {
    if (vec_find_text(dependence->relations, name) < 0)
        vec_push(arena, &dependence->relations, arena_strdup(arena, name));
}

void dependence_add_bare_name(Arena *arena, Dependence *dependence, BareName name) {
    VEC_EACH (const BareName, known, dependence->bare_names)
        if (known->relation == name.relation && known->type == name.type &&
            known->own_path == name.own_path && known->called == name.called)
            return;
    vec_push(arena, &dependence->bare_names, arena_copy(arena, &name, sizeof name));
}

void dependence_merge(Arena *arena, Dependence *into, const Dependence *from) {
    into->reads |= from->reads;
    into->states |= from->states;
    into->unsteady = into->unsteady ? into->unsteady : from->unsteady;
    into->unseen = into->unseen ? into->unseen : from->unseen;
    VEC_EACH (const char, name, from->relations)
        dependence_add_relation(arena, into, name);
    VEC_EACH (const char, name, from->settings)
        dependence_add_setting(arena, into, name);
    VEC_EACH (const char, prefix, from->prefixes)
        dependence_add_prefix(arena, into, prefix);
    VEC_EACH (const BareName, name, from->bare_names)
        dependence_add_bare_name(arena, into, *name);
}

void dependence_remove_own(Dependence *dependence, const Routine *routine) {
    VEC_EACH (const char, own, routine->own_settings) {
        int at = vec_find_text(dependence->settings, own);
        if (at >= 0)
            vec_remove(&dependence->settings, at);
        for (int bit = 0; bit < READS_SETTING_COUNT; bit++)
            if (text_equal(own, reads_setting_name(bit)))
                dependence->reads &= ~(1U << bit);
        VEC_EACH (BareName, name, dependence->bare_names)
            name->own_path |= text_equal(own, "search_path");
    }
    if (routine->security_definer)
        dependence->reads &= ~(unsigned)READS_ROLE;
}
