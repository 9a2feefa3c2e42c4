// Runs one rewrite where it cannot hold up other clients. Its cost is not known beforehand, so it
// is tried under ever greater quotas (base/quota.h), and starts again each time that it exceeds
// one:
//
//     on the loop ---> in the short lane ---> in the long lane ---> refused
//                                               +---> there again, alone, if it lacked memory
//
// A client has one rewrite at a time, so the lanes' queues serve clients in turn. One thread of
// the short lane is kept for rewrites that are guessed to be small.
#pragma once

#include "base/error.h"
#include "base/job.h"
#include "base/quota.h"

// The steps that one client may take on the loop in one event. Handing less than that to another
// thread would cost nearly as much as doing it.
enum {
    METERED_LOOP_STEPS = 300 * 1000
};

// Usually the first member of a struct that holds the rewrite's input and result.
typedef struct Metered {
    Job job; // the owner sets `reply`, and `cost` to a guess of the steps
    // The owner sets these. Unless `result` is QUOTA_DONE, what `compute` allocated is gone.
    void (*compute)(void *metered);
    void (*on_done)(struct Metered *metered); // on the loop, after metered_submit()
    int64_t max_steps;

    QuotaResult result;
    int64_t spent; // the steps of its last try
    atomic_bool stop;
} Metered;

// Tries it on the loop, unless it is guessed to need more than `*steps_left`, and takes its steps
// from those. Returns true if it has ended.
bool metered_try(Metered *metered, int64_t *steps_left);
// Goes on with it on other threads.
void metered_submit(Metered *metered);
// Whether it has turned out to be long.
bool metered_is_long(const Metered *metered);
// Makes it end soon, with QUOTA_STOPPED. Call this only between metered_submit() and `on_done`.
void metered_stop(Metered *metered);
// Sets the client's error for a result other than QUOTA_DONE, and counts it.
void metered_explain(const Metered *metered, Error *error);
// Likewise, for any statement that the budget has no room for.
void metered_explain_memory(Error *error);
