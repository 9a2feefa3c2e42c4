// A hash table from byte strings to pointers that lives in an arena. Keys are copied; entries are
// never removed. A zeroed Map is empty. A map that no longer changes may be read by any thread.
#pragma once

#include "base/arena.h"

#include <stdint.h>

typedef struct MapEntry {
    const char *key; // followed by a NUL; NULL in a free entry
    void *value;
    uint32_t length, hash;
} MapEntry;

typedef struct Map {
    MapEntry *entries;
    size_t count, capacity;
} Map;

// Runs the next statement with `MapEntry *name` set to each entry, in no particular order.
// NOLINTBEGIN(bugprone-macro-parentheses): `name` is being declared.
#define MAP_EACH(name, map) \
    for (MapEntry *name = map_next(&(map), NULL); name; name = map_next(&(map), name))
// NOLINTEND(bugprone-macro-parentheses)

// NULL when the key is absent.
void *map_get_bytes(const Map *map, const void *key, size_t length);
void *map_get(const Map *map, const char *key);
// The place of the key's value, which is added as NULL if absent. Valid until the next addition.
void **map_place(Arena *arena, Map *map, const void *key, size_t length);
void map_put(Arena *arena, Map *map, const char *key, const void *value);
MapEntry *map_next(const Map *map, const MapEntry *after);
// The hash of a key, which differs from one process to the next.
uint32_t map_hash(const void *key, size_t length);
