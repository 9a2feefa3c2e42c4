#include "proxy/backend/emulator/bounded.h"

#include "base/quota.h"
#include "base/shortage.h"

enum {
    STACK_MARGIN = 6 << 20 // for the parser and the drivers, whose recursion counts no steps
};

typedef struct Call {
    BoundedStep *step;
    void *data;
    Error *error;
} Call;

static void make_call(void *data) {
    const Call *call = data;
    call->step(call->data, call->error);
}

static bool run(Emulation *session, Call call) {
    Quota quota = {.steps = INT64_MAX,
                   .stack_bytes = EMULATION_STACK_BYTES - STACK_MARGIN,
                   .stop = &session->cancelled};
    QuotaResult result = quota_run(&quota, make_call, &call);
    if (result == QUOTA_DONE)
        return true;
    error_clear(call.error);
    if (result == QUOTA_STOPPED)
        return error_set(call.error, "57014", "canceling statement due to user request");
    if (result == QUOTA_OUT_OF_MEMORY)
        return shortage_explain(call.error);
    return error_refuse(call.error,
                        "Split it up, or keep intermediate results in temporary tables.",
                        "the statement is too deep to translate");
}

bool bounded_in_arena(Emulation *session, Arena *arena, BoundedStep *step, void *data,
                      Error *error) {
    Arena before = *arena;
    if (run(session, (Call){step, data, error}))
        return true;
    // The rest of its last block is no longer zeroed.
    *arena = (Arena){.blocks = before.blocks, .bytes = before.bytes};
    return false;
}

bool bounded_in_buf(Emulation *session, Buf *buf, BoundedStep *step, void *data, Error *error) {
    size_t length = buf->length;
    buf_reserve(buf, 0); // a block that the step had begun would be freed with it
    if (run(session, (Call){step, data, error}))
        return true;
    buf_resize(buf, length);
    return false;
}
