// Heap allocation for small objects of a fixed size. It is not counted against the budget: memory
// whose size a client decides comes from an arena, a buffer or quota.h.
//
// These never return NULL. If the system has no memory, they make the work under a quota give up
// its own, and wait for that. Only if none is freed for seconds does the process end.
#pragma once

#include <stdbool.h>
#include <stddef.h>

// Zeroed. Release with free().
void *memory_alloc(size_t size) __attribute__((returns_nonnull, malloc));
// Like realloc(); the added part is not zeroed. If `block` is NULL, all of it is zeroed.
void *memory_resize(void *block, size_t size) __attribute__((returns_nonnull));
// Returns NULL if `text` is NULL.
char *memory_strdup(const char *text);

// Like memory_resize(), but returns NULL, and leaves `block` as it is, if the system has no memory.
void *memory_try(void *block, size_t size);
// Whether some thread waits for memory to be freed.
bool memory_is_awaited(void);
