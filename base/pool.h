// Stores objects that never change, so that equal ones take memory only once. A pool remembers a
// bounded number of them, and so may store an object again that it has not seen for long.
#pragma once

#include "base/map.h"

// A pool with only `arena` set is empty.
typedef struct Pool {
    Arena *arena; // keeps the objects, also after pool_forget()
    Arena entries;
    Map known;
} Pool;

// Returns a copy of the bytes, which others may have too. It is aligned as arena_alloc()'s result.
void *pool_bytes(Pool *pool, const void *bytes, size_t size);
// NULL gives NULL.
const char *pool_text(Pool *pool, const char *text);
// Frees what the pool needs to find its objects again. It may still be used.
void pool_forget(Pool *pool);
