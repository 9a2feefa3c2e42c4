// Grows a list by doubling. Its old array stays in the arena.
#include "base/vec.h"

#include <assert.h>
#include <string.h>

Vec vec_from(Arena *arena, const void *const *items, int count) {
    if (count == 0)
        return (Vec){0};
    return (Vec){arena_copy(arena, items, sizeof *items * (size_t)count), count, count};
}

Vec vec_copy(Arena *arena, Vec vec) {
    return vec_from(arena, (const void *const *)vec.items, vec.count);
}

void vec_push(Arena *arena, Vec *vec, const void *item) {
    if (vec->count == vec->capacity) {
        vec->capacity = vec->capacity ? vec->capacity * 2 : 2;
        void **items = ARENA_ARRAY(arena, void *, vec->capacity);
        if (vec->count)
            memcpy(items, vec->items, sizeof *items * (size_t)vec->count);
        vec->items = items;
    }
    vec->items[vec->count++] = (void *)item;
}

int vec_push_unique(Arena *arena, Vec *vec, const void *item) {
    int index = vec_find(*vec, item);
    if (index >= 0)
        return index;
    vec_push(arena, vec, item);
    return vec->count - 1;
}

void vec_extend(Arena *arena, Vec *vec, Vec more) {
    for (int i = 0; i < more.count; i++)
        vec_push(arena, vec, more.items[i]);
}

void vec_insert(Arena *arena, Vec *vec, int index, const void *item) {
    assert(index >= 0 && index <= vec->count);
    vec_push(arena, vec, item);
    memmove(vec->items + index + 1, vec->items + index,
            sizeof *vec->items * (size_t)(vec->count - 1 - index));
    vec->items[index] = (void *)item;
}

void vec_remove(Vec *vec, int index) {
    assert(index >= 0 && index < vec->count);
    vec->count--;
    memmove(vec->items + index, vec->items + index + 1,
            sizeof *vec->items * (size_t)(vec->count - index));
}

int vec_find(Vec vec, const void *item) {
    quota_spend(1 + (size_t)vec.count / 16);
    for (int i = 0; i < vec.count; i++)
        if (vec.items[i] == item)
            return i;
    return -1;
}

int vec_find_text(Vec vec, const char *text) {
    quota_spend(1 + (size_t)vec.count / 2);
    for (int i = 0; i < vec.count; i++)
        if (vec.items[i] && strcmp(vec.items[i], text) == 0)
            return i;
    return -1;
}
