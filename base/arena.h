// A pool whose objects are all freed together. One statement, or one snapshot, has one arena.
// An arena belongs to one thread at a time. A zeroed Arena is empty and ready for use.
#pragma once

#include <stdarg.h>
#include <stddef.h>

typedef struct ArenaBlock ArenaBlock;

typedef struct Arena {
    ArenaBlock *blocks;
    char *next, *end;
    size_t bytes; // taken from the heap so far
} Arena;

// Zeroed, and aligned for pointers, doubles and 64-bit integers.
void *arena_alloc(Arena *arena, size_t size) __attribute__((returns_nonnull));
#define ARENA_NEW(arena, type) ((type *)arena_alloc(arena, sizeof(type)))
#define ARENA_ARRAY(arena, type, count) ((type *)arena_alloc(arena, sizeof(type) * (size_t)(count)))

void *arena_copy(Arena *arena, const void *bytes, size_t size) __attribute__((returns_nonnull));
// Returns NULL if `text` is NULL.
char *arena_strdup(Arena *arena, const char *text);
// Copies exactly `length` bytes and ends them with a NUL.
char *arena_strndup(Arena *arena, const char *text, size_t length) __attribute__((returns_nonnull));
char *arena_printf(Arena *arena, const char *format, ...)
    __attribute__((format(printf, 2, 3), returns_nonnull));
char *arena_vprintf(Arena *arena, const char *format, va_list args)
    __attribute__((format(printf, 2, 0), returns_nonnull));

// Frees every object. The arena is then empty, and can be used again.
void arena_free(Arena *arena);
