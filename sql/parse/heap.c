// The linker sends each call of malloc() and its kin, from the program and from libpg_query, to the
// __wrap_ functions here; meson.build lists them. Outside a call of the library they do nothing
// new.
#include "sql/parse/heap.h"

#include "base/quota.h"

#include <string.h>

// NOLINTBEGIN(*-reserved-identifier,cert-dcl*,readability-identifier-naming): the names are given.

// These belong to libpg_query, whose installed headers do not declare them.
extern _Thread_local void *TopMemoryContext, *PG_exception_stack, *error_context_stack;
void pg_query_init(void);
void pg_query_exit_memory_context(void *context);
void AllocSetDeleteFreeList(void *context);
void FlushErrorState(void);

void *__real_malloc(size_t size), *__wrap_malloc(size_t size);
void *__real_realloc(void *block, size_t size), *__wrap_realloc(void *block, size_t size);
char *__real_strdup(const char *text), *__wrap_strdup(const char *text);
void __real_free(void *block), __wrap_free(void *block);
void *__real_pg_query_enter_memory_context(void), *__wrap_pg_query_enter_memory_context(void);

static _Thread_local Arena *serving; // NULL outside a call of the library
static _Thread_local void *context;  // the library's memory context for that call

// Each block has its size in front of it, for realloc().
void *__wrap_malloc(size_t size) {
    if (!serving)
        return __real_malloc(size);
    size_t *block = arena_alloc(serving, sizeof size + size);
    *block = size;
    return block + 1;
}

void *__wrap_realloc(void *block, size_t size) {
    if (!serving)
        return __real_realloc(block, size);
    size_t old = block ? ((size_t *)block)[-1] : 0;
    void *resized = __wrap_malloc(size);
    return old ? memcpy(resized, block, old < size ? old : size) : resized;
}

char *__wrap_strdup(const char *text) {
    return serving ? memcpy(__wrap_malloc(strlen(text) + 1), text, strlen(text) + 1)
                   : __real_strdup(text);
}

void __wrap_free(void *block) {
    if (!serving)
        __real_free(block);
}

void *__wrap_pg_query_enter_memory_context(void) {
    return context = __real_pg_query_enter_memory_context();
}

// NOLINTEND(*-reserved-identifier,cert-dcl*,readability-identifier-naming)

// Does what PostgreSQL does after its own long jump from an allocation that failed.
static void recover(void) {
    PG_exception_stack = error_context_stack = NULL;
    FlushErrorState();
    if (context)
        pg_query_exit_memory_context(context);
    heap_end();
}

// What the library sets up once for each thread must outlive the arena.
void heap_begin(Arena *arena) {
    pg_query_init();
    serving = arena;
    context = NULL;
    quota_on_abandon(recover);
}

// The library would keep the context's first block for its next call.
void heap_end(void) {
    AllocSetDeleteFreeList(TopMemoryContext);
    serving = NULL;
    quota_on_abandon(NULL);
}
