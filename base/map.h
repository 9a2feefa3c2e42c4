// A hash table whose keys are byte strings. A zeroed Map is empty. A map that no longer changes may
// be read by any thread.
//
// A map is filled in one of two ways, never both:
// - map_put() and map_place() copy each key into an arena, and the map is freed with that arena.
// - map_link() adds an entry that is a member of the caller's own struct. It allocates only to grow
//   the table, and entries can be removed. Such a map is freed with map_free().
#pragma once

#include "base/arena.h"

#include <stdint.h>

typedef struct MapEntry {
    struct MapEntry *next; // in its bucket
    const char *key;       // followed by a NUL, if the map copied it
    void *value;
    uint32_t length, hash;
} MapEntry;

typedef struct Map {
    MapEntry **buckets;
    size_t count, capacity;
} Map;

// Runs the next statement with `MapEntry *name` set to each entry, in no particular order.
// NOLINTBEGIN(bugprone-macro-parentheses): `name` is being declared.
#define MAP_EACH(name, map) \
    for (MapEntry *name = map_next(&(map), NULL); name; name = map_next(&(map), name))
// NOLINTEND(bugprone-macro-parentheses)

// The key's value, or NULL if the key is absent.
void *map_get_bytes(const Map *map, const void *key, size_t length);
void *map_get(const Map *map, const char *key);
// The entry that follows `after`, or the first if that is NULL. Returns NULL at the end. To remove
// an entry during a walk, get the next one first.
MapEntry *map_next(const Map *map, const MapEntry *after);
// The hash of a key, which differs from one process to the next.
uint32_t map_hash(const void *key, size_t length);

// Where the key's value is kept. An absent key is added, with the value NULL.
void **map_place(Arena *arena, Map *map, const void *key, size_t length);
void map_put(Arena *arena, Map *map, const char *key, const void *value);

// Adds `entry`, without looking for an equal key. The caller keeps `entry` and the bytes of `key`
// until map_unlink().
void map_link(Map *map, MapEntry *entry, const void *key, size_t length, void *value);
void map_unlink(Map *map, MapEntry *entry);
// Frees the table of a map that was filled by map_link(), but not its entries.
void map_free(Map *map);
