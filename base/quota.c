// Each block has a header. Those of a run form a ring, by which they are freed if it is abandoned.
#include "base/quota.h"

#include "base/budget.h"
#include "base/memory.h"

#include <assert.h>
#include <setjmp.h>
#include <stdlib.h>

enum {
    STEPS_PER_CHECK = 256 // few enough that a recursion cannot go far past its limit
};

typedef struct Header {
    _Alignas(max_align_t) struct Header *previous;
    struct Header *next; // NULL unless the block is in a ring
    size_t size;         // with the header
} Header;

typedef struct Run {
    Quota *quota; // NULL between runs
    jmp_buf start;
    QuotaResult result;
    uintptr_t stack_top;
    Header ring;
    size_t bytes; // of the blocks in the ring
    void (*clean_up)(void);
} Run;

static _Thread_local Run run;
_Thread_local int64_t quota_steps_to_check;

static _Noreturn void abandon(QuotaResult result) {
    run.result = result;
    if (run.clean_up)
        run.clean_up();
    longjmp(run.start, 1);
}

static void count_steps(void) {
    run.quota->spent += STEPS_PER_CHECK - quota_steps_to_check;
    quota_steps_to_check = STEPS_PER_CHECK;
}

void quota_check(void) {
    if (!run.quota) {
        quota_steps_to_check = INT64_MAX;
        return;
    }
    count_steps();
    if (run.quota->stop && *run.quota->stop)
        abandon(QUOTA_STOPPED);
    if (run.quota->spent > run.quota->steps)
        abandon(QUOTA_OUT_OF_WORK);
    if (run.stack_top - (uintptr_t)__builtin_frame_address(0) > run.quota->stack_bytes)
        abandon(QUOTA_OUT_OF_STACK);
    if (run.bytes > QUOTA_SMALL_BYTES && memory_is_awaited())
        abandon(QUOTA_OUT_OF_MEMORY);
}

void quota_on_abandon(void (*clean_up)(void)) {
    run.clean_up = clean_up;
}

static void end_run(void) {
    count_steps();
    run.quota = NULL;
    for (Header *header = run.ring.next, *next; header != &run.ring; header = next) {
        next = header->next;
        header->next = NULL;
        if (run.result != QUOTA_DONE)
            quota_free(header + 1);
    }
}

QuotaResult quota_run(Quota *quota, void (*function)(void *data), void *data) {
    assert(!run.quota);
    run = (Run){.quota = quota,
                .result = QUOTA_DONE,
                .stack_top = (uintptr_t)__builtin_frame_address(0),
                .ring = {&run.ring, &run.ring, 0}};
    quota->spent = 0;
    quota_steps_to_check = STEPS_PER_CHECK;
    if (setjmp(run.start) == 0)
        function(data);
    end_run();
    return run.result;
}

static Header *header_of(void *block) {
    return block ? (Header *)block - 1 : NULL;
}

// Records the size of a block that is new or may have moved.
static void *settle(Header *header, size_t size) {
    if (header->next) {
        header->previous->next = header->next->previous = header;
        run.bytes += size - header->size;
    }
    budget_add((int64_t)size - (int64_t)header->size);
    header->size = size;
    return header + 1;
}

static Header *resize_in_run(Header *old, size_t size) {
    size_t more = !old ? size : size > old->size ? size - old->size : 0;
    if (run.quota->bytes && run.bytes + more > run.quota->bytes)
        abandon(QUOTA_OUT_OF_WORK);
    bool allowed = run.bytes + more <= QUOTA_SMALL_BYTES || budget_fits(more);
    Header *header = allowed ? memory_try(old, size) : NULL;
    if (!header)
        abandon(QUOTA_OUT_OF_MEMORY);
    if (!old)
        *header = (Header){&run.ring, run.ring.next, 0};
    return header;
}

void *quota_resize(void *block, size_t size) {
    Header *old = header_of(block);
    size += sizeof(Header);
    return settle(run.quota ? resize_in_run(old, size) : memory_resize(old, size), size);
}

void *quota_alloc(size_t size) {
    return quota_resize(NULL, size);
}

void *quota_try_resize(void *block, size_t size) {
    Header *header = memory_try(header_of(block), size + sizeof(Header));
    return header ? settle(header, size + sizeof(Header)) : NULL;
}

void quota_free(void *block) {
    Header *header = header_of(block);
    if (!header)
        return;
    if (header->next) {
        header->previous->next = header->next;
        header->next->previous = header->previous;
        run.bytes -= header->size;
    }
    budget_add(-(int64_t)header->size);
    free(header);
}
