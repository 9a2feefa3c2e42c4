// A lookup has up to two steps. The first key is the skeleton, and finds the latest plan for it.
// Most plans serve every text of their skeleton. If this one holds only for one user, or only for
// the values of some literals, it shows which those are, and a second key that includes them finds
// the plan to use.
#include "proxy/plan/cache.h"

#include "base/quota.h"
#include "proxy/observe/metrics.h"

#include <string.h>

struct CacheEntry {
    MapEntry link;
    CacheEntry *newer, *older;
    Plan *plan;
    size_t bytes;
    char key[];
};

static bool is_general(const Plan *plan) {
    return !plan->fixed && !plan->by_user;
}

// Builds the first key if `plan` is NULL, and else the second key, as `plan` demands it.
static void make_key(Cache *cache, const CacheQuery *query, const Plan *plan) {
    uint64_t scope[] = {query->snapshot_id, query->session_key, plan ? 1 + plan->by_user : 0,
                        (uint64_t)query->login_class << 32 | query->types.size};
    buf_resize(&cache->key, 0);
    buf_add(&cache->key, scope, sizeof scope);
    if (query->types.size)
        buf_add(&cache->key, query->types.oids, query->types.size);
    if (plan && plan->by_user)
        buf_add(&cache->key, query->user, strlen(query->user) + 1);
    skeleton_key(query->skeleton, query->sql, query->length, plan ? plan->fixed : NULL,
                 &cache->key);
}

static void unlink_entry(Cache *cache, const CacheEntry *entry) {
    *(entry->newer ? &entry->newer->older : &cache->newest) = entry->older;
    *(entry->older ? &entry->older->newer : &cache->oldest) = entry->newer;
}

static void link_newest(Cache *cache, CacheEntry *entry) {
    entry->newer = NULL;
    entry->older = cache->newest;
    *(cache->newest ? &cache->newest->newer : &cache->oldest) = entry;
    cache->newest = entry;
}

static CacheEntry *look_up(Cache *cache, const CacheQuery *query, const Plan *plan) {
    make_key(cache, query, plan);
    CacheEntry *entry = map_get_bytes(&cache->entries, cache->key.data, cache->key.length);
    if (entry && entry != cache->newest) {
        unlink_entry(cache, entry);
        link_newest(cache, entry);
    }
    return entry;
}

Plan *cache_find(Cache *cache, const CacheQuery *query) {
    CacheEntry *entry = look_up(cache, query, NULL);
    if (entry && !is_general(entry->plan))
        entry = look_up(cache, query, entry->plan);
    if (entry)
        entry->plan->reused = true;
    return entry ? entry->plan : NULL;
}

static void drop(Cache *cache, CacheEntry *entry) {
    unlink_entry(cache, entry);
    map_unlink(&cache->entries, &entry->link);
    cache->bytes -= entry->bytes;
    metrics_add(METRIC_CACHE_BYTES, -(int64_t)entry->bytes);
    plan_release(entry->plan);
    quota_free(entry);
}

static void store(Cache *cache, const CacheQuery *query, const Plan *keyed_by, Plan *plan) {
    CacheEntry *entry = look_up(cache, query, keyed_by);
    if (entry)
        drop(cache, entry);
    entry = quota_alloc(sizeof *entry + cache->key.length);
    memcpy(entry->key, cache->key.data, cache->key.length);
    entry->plan = plan_retain(plan);
    entry->bytes = sizeof *entry + cache->key.length + plan_size(plan);
    map_link(&cache->entries, &entry->link, entry->key, cache->key.length, entry);
    link_newest(cache, entry);
    cache->bytes += entry->bytes;
    metrics_add(METRIC_CACHE_BYTES, (int64_t)entry->bytes);
}

void cache_add(Cache *cache, const CacheQuery *query, Plan *plan, size_t limit) {
    if (plan_size(plan) <= limit / 4) {
        store(cache, query, NULL, plan);
        if (!is_general(plan))
            store(cache, query, plan, plan);
    }
    while (cache->bytes > limit)
        drop(cache, cache->oldest);
}

void cache_free(Cache *cache) {
    while (cache->oldest)
        drop(cache, cache->oldest);
    map_free(&cache->entries);
    buf_free(&cache->key);
}
