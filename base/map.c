#include "base/map.h"

#include <string.h>
#include <sys/auxv.h>
#include <xxhash.h>

static uint64_t seed;

// From the bytes that the kernel gives each process, so that no client can aim at a bucket.
__attribute__((constructor)) static void choose_seed(void) {
    memcpy(&seed, (const void *)getauxval(AT_RANDOM), sizeof seed); // NOLINT(*-int-to-ptr)
}

uint32_t map_hash(const void *key, size_t length) {
    return (uint32_t)XXH3_64bits_withSeed(key, length, seed);
}

static MapEntry *probe(const Map *map, const void *key, size_t length, uint32_t hash) {
    for (size_t at = hash;; at++) {
        MapEntry *entry = &map->entries[at & (map->capacity - 1)];
        if (!entry->key || (entry->hash == hash && entry->length == length &&
                            memcmp(entry->key, key, length) == 0))
            return entry;
    }
}

static void grow(Arena *arena, Map *map) {
    Map old = *map;
    map->capacity = old.capacity ? old.capacity * 2 : 8;
    map->entries = ARENA_ARRAY(arena, MapEntry, map->capacity);
    MAP_EACH (entry, old)
        *probe(map, entry->key, entry->length, entry->hash) = *entry;
}

void *map_get_bytes(const Map *map, const void *key, size_t length) {
    return map->count ? probe(map, key, length, map_hash(key, length))->value : NULL;
}

void *map_get(const Map *map, const char *key) {
    return map_get_bytes(map, key, strlen(key));
}

void **map_place(Arena *arena, Map *map, const void *key, size_t length) {
    if (map->count * 4 >= map->capacity * 3)
        grow(arena, map);
    uint32_t hash = map_hash(key, length);
    MapEntry *entry = probe(map, key, length, hash);
    if (!entry->key) {
        *entry = (MapEntry){arena_strndup(arena, key, length), NULL, (uint32_t)length, hash};
        map->count++;
    }
    return &entry->value;
}

void map_put(Arena *arena, Map *map, const char *key, const void *value) {
    *map_place(arena, map, key, strlen(key)) = (void *)value;
}

MapEntry *map_next(const Map *map, const MapEntry *after) {
    for (size_t at = after ? (size_t)(after - map->entries) + 1 : 0; at < map->capacity; at++)
        if (map->entries[at].key)
            return &map->entries[at];
    return NULL;
}
