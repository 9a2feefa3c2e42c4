// Heap allocation that never returns NULL. Without memory the process ends, so no statement can go
// out unchecked. Inputs are bounded before memory is allocated for them, so no client can bring
// that about.
#pragma once

#include <stddef.h>

// Zeroed. Release with free().
void *memory_alloc(size_t size) __attribute__((returns_nonnull, malloc));
// Like realloc(); the added part is not zeroed.
void *memory_resize(void *block, size_t size) __attribute__((returns_nonnull));
// Returns NULL if `text` is NULL.
char *memory_strdup(const char *text);
