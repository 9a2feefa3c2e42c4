#include "base/map.h"

#include "base/quota.h"

#include <string.h>
#include <sys/auxv.h>
#include <xxhash.h>

static uint64_t seed;

// Seeds the hash with the random bytes that the kernel gives each process, so that no client can
// choose keys that all fall into one bucket.
__attribute__((constructor)) static void choose_seed(void) {
    memcpy(&seed, (const void *)getauxval(AT_RANDOM), sizeof seed); // NOLINT(*-int-to-ptr)
}

uint32_t map_hash(const void *key, size_t length) {
    quota_spend(2 + length / QUOTA_BYTES_PER_STEP);
    return (uint32_t)XXH3_64bits_withSeed(key, length, seed);
}

static MapEntry **bucket_of(const Map *map, uint32_t hash) {
    return &map->buckets[hash & (map->capacity - 1)];
}

static MapEntry *find(const Map *map, const void *key, size_t length, uint32_t hash) {
    MapEntry *entry = map->count ? *bucket_of(map, hash) : NULL;
    while (entry &&
           (entry->hash != hash || entry->length != length || memcmp(entry->key, key, length) != 0))
        entry = entry->next;
    return entry;
}

static void add_to_bucket(Map *map, MapEntry *entry) {
    MapEntry **bucket = bucket_of(map, entry->hash);
    entry->next = *bucket;
    *bucket = entry;
}

// Doubles the number of buckets. They come from `arena`, or from the heap if that is NULL.
static void grow(Arena *arena, Map *map) {
    Map old = *map;
    map->capacity = old.capacity ? old.capacity * 2 : 8;
    size_t size = map->capacity * sizeof *map->buckets;
    map->buckets = arena ? arena_alloc(arena, size) : quota_alloc(size);
    for (MapEntry *entry = map_next(&old, NULL), *next; entry; entry = next) {
        next = map_next(&old, entry);
        add_to_bucket(map, entry);
    }
    if (!arena)
        quota_free(old.buckets);
}

static void add(Arena *arena, Map *map, MapEntry *entry) {
    if (map->count == map->capacity)
        grow(arena, map);
    add_to_bucket(map, entry);
    map->count++;
}

void *map_get_bytes(const Map *map, const void *key, size_t length) {
    const MapEntry *entry = map->count ? find(map, key, length, map_hash(key, length)) : NULL;
    return entry ? entry->value : NULL;
}

void *map_get(const Map *map, const char *key) {
    return map_get_bytes(map, key, strlen(key));
}

MapEntry *map_next(const Map *map, const MapEntry *after) {
    if (after && after->next)
        return after->next;
    for (size_t at = after ? (after->hash & (map->capacity - 1)) + 1 : 0; at < map->capacity; at++)
        if (map->buckets[at])
            return map->buckets[at];
    return NULL;
}

void **map_place(Arena *arena, Map *map, const void *key, size_t length) {
    uint32_t hash = map_hash(key, length);
    MapEntry *entry = find(map, key, length, hash);
    if (!entry) {
        entry = ARENA_NEW(arena, MapEntry);
        *entry = (MapEntry){NULL, arena_strndup(arena, key, length), NULL, (uint32_t)length, hash};
        add(arena, map, entry);
    }
    return &entry->value;
}

void map_put(Arena *arena, Map *map, const char *key, const void *value) {
    *map_place(arena, map, key, strlen(key)) = (void *)value;
}

void map_link(Map *map, MapEntry *entry, const void *key, size_t length, void *value) {
    *entry = (MapEntry){NULL, key, value, (uint32_t)length, map_hash(key, length)};
    add(NULL, map, entry);
}

void map_unlink(Map *map, MapEntry *entry) {
    MapEntry **link = bucket_of(map, entry->hash);
    while (*link != entry)
        link = &(*link)->next;
    *link = entry->next;
    map->count--;
}

void map_free(Map *map) {
    quota_free(map->buckets);
    *map = (Map){0};
}
