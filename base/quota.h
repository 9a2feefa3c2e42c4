// Runs a function under limits on its work, its stack and its memory. If it reaches one, it is
// abandoned by a long jump, and every block that it allocated is freed.
//
// Work is counted in steps, at the places that all code goes through: arenas, buffers, maps,
// VEC_EACH and the tree walker. So no pass needs to know of it. In return, a function that runs
// under a quota may take no lock, own nothing but arenas, buffers and the blocks below, and change
// nothing that existed before it began, except to store its result.
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    QUOTA_BYTES_PER_STEP = 8,   // for memory that is filled or searched
    QUOTA_SMALL_BYTES = 2 << 20 // a run may have this much even when the budget is used up
};

typedef enum QuotaResult {
    QUOTA_OUT_OF_MEMORY, // the budget's, or the system's
    QUOTA_OUT_OF_WORK,   // its own steps or bytes
    QUOTA_OUT_OF_STACK,
    QUOTA_STOPPED,
    QUOTA_DONE,
} QuotaResult;

typedef struct Quota {
    int64_t steps;
    size_t stack_bytes;
    const atomic_bool *stop; // another thread sets it to end the run; may be NULL
    size_t bytes;            // that its blocks may hold at once, or 0 for all the budget has
    int64_t spent;           // quota_run() sets it to the steps that were taken
} Quota;

// Calls `function(data)`. Runs do not nest. With QUOTA_DONE, the blocks that it kept stay valid.
QuotaResult quota_run(Quota *quota, void (*function)(void *data), void *data);
// Names a function to call if the thread's run is abandoned, before its blocks are freed. NULL
// takes that back. Outside a run it does nothing.
void quota_on_abandon(void (*clean_up)(void));

// These two are only for quota_spend().
extern _Thread_local int64_t quota_steps_to_check;
void quota_check(void);

// Counts work. Outside a run it has no effect.
static inline void quota_spend(size_t steps) {
    if (__builtin_expect((quota_steps_to_check -= (int64_t)steps) < 0, 0))
        quota_check();
}

// Blocks that count against the budget. Without memory, a run is abandoned, and any other caller
// waits as memory.h says. A new block is zeroed, but the part that a block gains is not.
void *quota_alloc(size_t size) __attribute__((returns_nonnull));
void *quota_resize(void *block, size_t size) __attribute__((returns_nonnull));
// Outside a run: returns NULL, and leaves `block` as it is, if the system has no memory.
void *quota_try_resize(void *block, size_t size);
// NULL is allowed.
void quota_free(void *block);
