// Hands out objects from blocks that grow with the arena. With ARENA_DEBUG, each object is a block
// of its own, so that sanitizers see its bounds.
#include "base/arena.h"

#include "base/quota.h"

#include <stdio.h>
#include <string.h>

enum {
    ALIGNMENT = 8,
    FIRST_BLOCK = 4096,
    LARGEST_BLOCK = 1 << 20,
};

struct ArenaBlock {
    ArenaBlock *previous;
    _Alignas(ALIGNMENT) char bytes[];
};

static char *add_block(Arena *arena, size_t size) {
    ArenaBlock *block = quota_alloc(sizeof *block + size);
    block->previous = arena->blocks;
    arena->blocks = block;
    arena->bytes += size;
    return block->bytes;
}

void *arena_alloc(Arena *arena, size_t size) {
    quota_spend(1 + size / QUOTA_BYTES_PER_STEP);
#ifdef ARENA_DEBUG
    return add_block(arena, size);
#else
    size = size ? (size + ALIGNMENT - 1) & ~(size_t)(ALIGNMENT - 1) : ALIGNMENT;
    if (!arena->next || size > (size_t)(arena->end - arena->next)) {
        size_t block = arena->bytes < FIRST_BLOCK ? FIRST_BLOCK : arena->bytes;
        block = block > LARGEST_BLOCK ? LARGEST_BLOCK : block;
        if (size > block / 2)
            return add_block(arena, size);
        arena->next = add_block(arena, block);
        arena->end = arena->next + block;
    }
    char *object = arena->next;
    arena->next += size;
    return object;
#endif
}

void *arena_copy(Arena *arena, const void *bytes, size_t size) {
    void *copy = arena_alloc(arena, size);
    if (size)
        memcpy(copy, bytes, size);
    return copy;
}

char *arena_strdup(Arena *arena, const char *text) {
    return text ? arena_strndup(arena, text, strlen(text)) : NULL;
}

char *arena_strndup(Arena *arena, const char *text, size_t length) {
    char *copy = arena_alloc(arena, length + 1);
    if (length)
        memcpy(copy, text, length);
    return copy;
}

char *arena_vprintf(Arena *arena, const char *format, va_list args) {
    va_list again;
    va_copy(again, args);
    int length = vsnprintf(NULL, 0, format, again);
    va_end(again);
    size_t size = length < 0 ? 1 : (size_t)length + 1;
    char *text = arena_alloc(arena, size);
    (void)vsnprintf(text, size, format, args);
    return text;
}

char *arena_printf(Arena *arena, const char *format, ...) {
    va_list args;
    va_start(args, format);
    char *text = arena_vprintf(arena, format, args);
    va_end(args);
    return text;
}

void arena_free(Arena *arena) {
    for (ArenaBlock *block = arena->blocks, *previous; block; block = previous) {
        previous = block->previous;
        quota_free(block);
    }
    *arena = (Arena){0};
}
