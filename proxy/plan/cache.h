// One worker's plans, by statement skeleton. It is bounded in bytes, and drops what was used
// longest ago. A hit parses nothing and allocates nothing. A zeroed Cache is empty.
#pragma once

#include "base/map.h"
#include "proxy/plan/plan.h"

typedef struct CacheEntry CacheEntry;

typedef struct Cache {
    Map entries;
    CacheEntry *newest, *oldest;
    size_t bytes;
    Buf key;
} Cache;

// All that a plan depends on.
typedef struct CacheQuery {
    uint64_t snapshot_id, session_key;
    int login_class; // see rewriter_class_of()
    const char *user;
    const char *sql;
    size_t length;
    const Skeleton *skeleton; // of `sql`
    DeclaredTypes types;
} CacheQuery;

// NULL if there is none. The caller retains it before the cache changes.
Plan *cache_find(Cache *cache, const CacheQuery *query);
// `plan` was made for `query`. The cache then holds at most `limit` bytes.
void cache_add(Cache *cache, const CacheQuery *query, Plan *plan, size_t limit);
void cache_free(Cache *cache);
