#include "proxy/identity/jwt_cache.h"

#include "base/budget.h"
#include "base/memory.h"

#include <stdlib.h>
#include <string.h>

// What the JSON library takes for a token's claims, roughly.
enum {
    BYTES_PER_TOKEN = 1024,
    BYTES_PER_CHARACTER = 8,
};

struct JwtCacheEntry {
    MapEntry link;
    JwtCacheEntry *older, *newer;
    unsigned char digest[SHA256_DIGEST_LENGTH];
    size_t bytes;
    Jwt *jwt;
};

static void take_out(JwtCache *cache, JwtCacheEntry *entry) {
    *(entry->older ? &entry->older->newer : &cache->oldest) = entry->newer;
    *(entry->newer ? &entry->newer->older : &cache->newest) = entry->older;
}

static void make_newest(JwtCache *cache, JwtCacheEntry *entry) {
    entry->older = cache->newest;
    entry->newer = NULL;
    *(cache->newest ? &cache->newest->newer : &cache->oldest) = entry;
    cache->newest = entry;
}

static void drop_oldest(JwtCache *cache) {
    JwtCacheEntry *entry = cache->oldest;
    cache->oldest = entry->newer;
    *(entry->newer ? &entry->newer->older : &cache->newest) = NULL;
    map_unlink(&cache->entries, &entry->link);
    cache->bytes -= entry->bytes;
    budget_add(-(int64_t)entry->bytes);
    jwt_release(entry->jwt);
    free(entry);
}

static void keep(JwtCache *cache, const unsigned char *digest, size_t length, Jwt *jwt) {
    JwtCacheEntry *entry = memory_alloc(sizeof *entry);
    memcpy(entry->digest, digest, sizeof entry->digest);
    entry->bytes = BYTES_PER_TOKEN + BYTES_PER_CHARACTER * length;
    entry->jwt = jwt_retain(jwt);
    while (cache->oldest && (cache->bytes + entry->bytes > JWT_CACHE_MAX_BYTES ||
                             cache->bytes > budget_limit() / 16))
        drop_oldest(cache);
    map_link(&cache->entries, &entry->link, entry->digest, sizeof entry->digest, entry);
    make_newest(cache, entry);
    cache->bytes += entry->bytes;
    budget_add((int64_t)entry->bytes);
}

Jwt *jwt_cache_verify(JwtCache *cache, const JwtKeys *keys, const char *text, size_t length,
                      int64_t now, Error *error) {
    unsigned char digest[SHA256_DIGEST_LENGTH];
    if (length > JWT_MAX_BYTES || !SHA256((const unsigned char *)text, length, digest))
        return jwt_verify(keys, text, length, now, error);
    JwtCacheEntry *entry = map_get_bytes(&cache->entries, digest, sizeof digest);
    if (!entry) {
        Jwt *jwt = jwt_verify(keys, text, length, now, error);
        if (jwt)
            keep(cache, digest, length, jwt);
        return jwt;
    }
    if (!jwt_check(entry->jwt, keys, now, error))
        return NULL;
    take_out(cache, entry);
    make_newest(cache, entry);
    return jwt_retain(entry->jwt);
}

void jwt_cache_free(JwtCache *cache) {
    while (cache->oldest)
        drop_oldest(cache);
    map_free(&cache->entries);
}
