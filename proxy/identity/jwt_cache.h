// The tokens that one worker has verified, so that a pool which sends them again and again pays for
// each signature once. Only good tokens are kept. When it is full, the least recently used goes.
#pragma once

#include "base/map.h"
#include "proxy/identity/jwt.h"

enum {
    JWT_CACHE_MAX_BYTES = 32 << 20 // estimated; about 10,000 tokens of 300 bytes
};

typedef struct JwtCacheEntry JwtCacheEntry;

// A zeroed cache is empty.
typedef struct JwtCache {
    Map entries; // by the token's digest
    JwtCacheEntry *oldest, *newest;
    size_t bytes;
} JwtCache;

// Like jwt_verify(). The caller releases the result.
Jwt *jwt_cache_verify(JwtCache *cache, const JwtKeys *keys, const char *text, size_t length,
                      int64_t now, Error *error);
void jwt_cache_free(JwtCache *cache);
