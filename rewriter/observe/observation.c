#include "rewriter/observe/observation.h"

const char *observation_word(Observed result) {
    static const char *const words[] = {"unknown", "passed", "violated", "applied", "refused"};
    return words[result];
}

const Observation *observation_copy(Arena *arena, const Observation *observation) {
    if (!observation)
        return NULL;
    Observation *copy = arena_copy(arena, observation, sizeof *copy);
    copy->policies = arena_copy(arena, copy->policies, copy->count * sizeof(ObservedPolicy));
    for (int i = 0; i < copy->count; i++)
        copy->policies[i].name = arena_strdup(arena, copy->policies[i].name);
    if (copy->origin_count)
        copy->origins = arena_copy(arena, copy->origins, copy->origin_count * sizeof(ColumnOrigin));
    return copy;
}
