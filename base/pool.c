#include "base/pool.h"

#include <string.h>

enum {
    MOST_KNOWN = 1 << 17
};

void *pool_bytes(Pool *pool, const void *bytes, size_t size) {
    void *copy = map_get_bytes(&pool->known, bytes, size);
    if (copy)
        return copy;
    if (pool->known.count == MOST_KNOWN)
        pool_forget(pool);
    copy = arena_copy(pool->arena, bytes, size);
    map_link(&pool->known, ARENA_NEW(&pool->entries, MapEntry), copy, size, copy);
    return copy;
}

const char *pool_text(Pool *pool, const char *text) {
    return text ? pool_bytes(pool, text, strlen(text) + 1) : NULL;
}

void pool_forget(Pool *pool) {
    map_free(&pool->known);
    arena_free(&pool->entries);
}
