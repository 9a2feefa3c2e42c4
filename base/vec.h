// A growable list of pointers that lives in an arena. A zeroed Vec is empty.
// Assigning a Vec shares its items: use vec_copy() if both lists will change.
#pragma once

#include "base/arena.h"
#include "base/quota.h"

#include <stdbool.h>

typedef struct Vec {
    void **items;
    int count, capacity;
} Vec;

// Runs the next statement with `Type *name` set to each item, and `name_at` to its index.
// Items pushed meanwhile are visited too. `break` and `continue` work as in any loop.
// NOLINTBEGIN(bugprone-macro-parentheses): `Type` and `name` form a declaration.
#define VEC_EACH(Type, name, vec)                                                             \
    for (int name##_at = 0, name##_on = 1; name##_on && name##_at < (vec).count; name##_at++) \
        for (Type *name = (quota_spend(1), name##_on = 0, (Type *)(vec).items[name##_at]);    \
             !name##_on; name##_on = 1)
// NOLINTEND(bugprone-macro-parentheses)

// A list of the given pointers: VEC_OF(arena, a, b).
#define VEC_OF(arena, ...)                         \
    vec_from(arena, (const void *[]){__VA_ARGS__}, \
             (int)(sizeof((const void *[]){__VA_ARGS__}) / sizeof(void *)))

Vec vec_from(Arena *arena, const void *const *items, int count);
Vec vec_copy(Arena *arena, Vec vec);
void vec_push(Arena *arena, Vec *vec, const void *item);
// Pushes unless the same pointer is there already. Returns its index.
int vec_push_unique(Arena *arena, Vec *vec, const void *item);
void vec_extend(Arena *arena, Vec *vec, Vec more);
void vec_insert(Arena *arena, Vec *vec, int index, const void *item);
void vec_remove(Vec *vec, int index);
// The index of this pointer, or -1.
int vec_find(Vec vec, const void *item);
// The index of an equal string in a list of strings, or -1.
int vec_find_text(Vec vec, const char *text);

static inline bool vec_has(Vec vec, const void *item) {
    return vec_find(vec, item) >= 0;
}
