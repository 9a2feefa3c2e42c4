// One message's dealings with the history, as jobs that leave an event loop and come back to it:
// first the request, perhaps several times, and later the count of its write.
//
//     DUE ---> RUNNING ---> DONE, FAILED, or TIMED_OUT after it was held up for all its time
//      ^          |
//      +----------+         it was held up, and has paused
#pragma once

#include "base/job.h"
#include "proxy/state/open_write.h"

typedef enum ConsultationState {
    CONSULTATION_DUE,
    CONSULTATION_RUNNING,
    CONSULTATION_FAILED,
    CONSULTATION_TIMED_OUT,
    CONSULTATION_DONE,
} ConsultationState;

typedef struct Consultation Consultation;

struct Consultation {
    Job job;
    Arena arena; // for all that `request` points to
    ConsultationState state;
    HistoryRequest request;
    int64_t asked;    // when the last job was started, so no later than its leases began
    OpenWrite *write; // until its count is known
    // Called on the loop after each job. Until then, nobody else may touch the consultation.
    void (*on_return)(Consultation *consultation);
    void *owner;

    // The relay's own.
    uint64_t snapshot_id;
    Vec marked;     // all that the message could read, also under a lease
    int write_step; // which of the message's statements the write is

    // This module's own.
    Store *store;
    int64_t timeout, give_up, rows;
    int pauses;
};

// It copies the task. `timeout` is the setting state_timeout.
Consultation *consultation_new(Store *store, int64_t timeout, const Task *task, Mailbox *reply);
// These add to the request, and copy what they are given.
void consultation_ask(Consultation *consultation, const Supplied *question);
void consultation_mark(Consultation *consultation, const char *relation, int64_t lease);
void consultation_reserve(Consultation *consultation, Vec relations);
// NULL if it was not asked.
const HistoryQuestion *consultation_answer(const Consultation *consultation,
                                           const Supplied *question);

// These start a job.
void consultation_run(Consultation *consultation);
void consultation_settle(Consultation *consultation, int64_t rows);

// `ran` says whether its write may have been carried out. Then its count is lost. NULL is allowed.
void consultation_free(Consultation *consultation, bool ran);
