// Heap allocation that cannot fail: without memory the process ends, which forwards nothing.
// Inputs are bounded before they are allocated for, so no client can bring that about.
#pragma once

#include <stddef.h>

// Zeroed. Release with free().
void *memory_alloc(size_t size) __attribute__((returns_nonnull, malloc));
// Like realloc(); the added part is not zeroed.
void *memory_resize(void *block, size_t size) __attribute__((returns_nonnull));
// NULL gives NULL.
char *memory_strdup(const char *text);
