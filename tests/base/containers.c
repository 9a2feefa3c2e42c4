#include "base/arena.h"
#include "base/map.h"
#include "base/vec.h"

#include <criterion/criterion.h>
#include <stdint.h>
#include <string.h>

static Arena arena;

static void free_arena(void) {
    arena_free(&arena);
}

TestSuite(containers, .fini = free_arena);

Test(containers, arena_objects_are_zeroed_aligned_and_apart) {
    enum {
        COUNT = 300
    };
    unsigned char *objects[COUNT];
    for (size_t i = 0; i < COUNT; i++) {
        size_t size = i * i + 1;
        objects[i] = arena_alloc(&arena, size);
        cr_assert_eq((uintptr_t)objects[i] % 8, 0);
        cr_assert(objects[i][0] == 0 && objects[i][size - 1] == 0);
        memset(objects[i], (int)(i % 255) + 1, size);
    }
    for (size_t i = 0; i < COUNT; i++)
        cr_assert(objects[i][0] == i % 255 + 1 && objects[i][i * i] == i % 255 + 1);
}

Test(containers, arena_copies_text_and_is_usable_after_free) {
    cr_assert_null(arena_strdup(&arena, NULL));
    cr_assert_str_eq(arena_strndup(&arena, "abcdef", 3), "abc");
    cr_assert_eq(strlen(arena_printf(&arena, "%9000d", 1)), 9000);
    arena_free(&arena);
    cr_assert_eq(arena.bytes, 0);
    cr_assert_str_eq(arena_printf(&arena, "%s%d", "a", 1), "a1");
}

Test(containers, vec_keeps_order_through_insert_and_remove) {
    const char *a = "a", *b = "b", *c = "c";
    Vec vec = VEC_OF(&arena, a, c);
    Vec copy = vec_copy(&arena, vec);
    vec_insert(&arena, &vec, 1, b);
    cr_assert_eq(vec_push_unique(&arena, &vec, c), 2);
    vec_remove(&vec, 0);
    cr_assert(vec.count == 2 && vec.items[0] == b && vec.items[1] == c);
    cr_assert(vec_has(copy, a) && !vec_has(copy, b));
    cr_assert_eq(vec_find_text(vec, arena_strdup(&arena, "c")), 1);
}

Test(containers, vec_each_sees_pushed_items_and_obeys_break_and_continue) {
    Vec vec = VEC_OF(&arena, "skip", "push");
    int visited = 0;
    VEC_EACH (const char, word, vec) {
        if (strcmp(word, "skip") == 0)
            continue;
        if (strcmp(word, "stop") == 0)
            break;
        if (word_at == 1)
            vec_extend(&arena, &vec, VEC_OF(&arena, "seen", "stop", "unseen"));
        visited++;
    }
    cr_assert_eq(visited, 2);
}

Test(containers, map_finds_every_key_after_growing) {
    Map map = {0};
    cr_assert_null(map_get(&map, "absent"));
    for (int i = 0; i < 5000; i++) {
        const char *key = arena_printf(&arena, "key %d", i % 2500);
        map_put(&arena, &map, key, key);
    }
    size_t visited = 0;
    MAP_EACH (entry, map) {
        cr_assert_str_eq(map_get(&map, entry->key), entry->key);
        visited++;
    }
    cr_assert(visited == 2500 && map.count == 2500);
    cr_assert_null(map_get(&map, "key 2500"));
}

Test(containers, map_keys_may_hold_nul) {
    Map map = {0};
    *map_place(&arena, &map, "a\0b", 3) = &map;
    cr_assert_eq(map_get_bytes(&map, "a\0b", 3), &map);
    cr_assert_null(map_get_bytes(&map, "a\0c", 3));
    cr_assert_null(map_get(&map, "a"));
}

Test(containers, map_entries_can_be_unlinked_during_a_walk) {
    enum {
        COUNT = 1000
    };
    static struct Item {
        MapEntry link;
        int key;
    } items[COUNT];
    Map map = {0};
    for (int i = 0; i < COUNT; i++) {
        items[i].key = i;
        map_link(&map, &items[i].link, &items[i].key, sizeof(int), &items[i]);
    }
    for (MapEntry *entry = map_next(&map, NULL), *next; entry; entry = next) {
        next = map_next(&map, entry);
        if (((struct Item *)entry->value)->key % 3)
            map_unlink(&map, entry);
    }
    cr_assert_eq(map.count, 334);
    for (int i = 0; i < COUNT; i++)
        cr_assert_eq(map_get_bytes(&map, &i, sizeof i), i % 3 ? NULL : &items[i]);
    map_free(&map);
    cr_assert_null(map_next(&map, NULL));
}
