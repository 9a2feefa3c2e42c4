// Wraps the C library's allocator, and waits when it fails.
#include "base/memory.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    PAUSE_MICROSECONDS = 5000,
    MAX_PAUSES = 2000,
};

static atomic_int waiting;

void *memory_try(void *block, size_t size) {
    return block ? realloc(block, size ? size : 1) : calloc(1, size ? size : 1);
}

bool memory_is_awaited(void) {
    return waiting > 0;
}

void *memory_resize(void *block, size_t size) {
    void *resized = memory_try(block, size);
    if (resized)
        return resized;
    waiting++;
    for (int pauses = 0; !(resized = memory_try(block, size)); pauses++) {
        if (pauses == MAX_PAUSES) {
            (void)fputs("pgweir: out of memory\n", stderr);
            abort();
        }
        usleep(PAUSE_MICROSECONDS);
    }
    waiting--;
    return resized;
}

void *memory_alloc(size_t size) {
    return memory_resize(NULL, size);
}

char *memory_strdup(const char *text) {
    return text ? memcpy(memory_alloc(strlen(text) + 1), text, strlen(text) + 1) : NULL;
}
