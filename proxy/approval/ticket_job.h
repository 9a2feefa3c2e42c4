// A client's use of the stored tickets, as a job of the state's lane. The owner fills in the input
// of one kind of work, runs it, and reads the result once `on_return` has been called on its loop.
#pragma once

#include "base/job.h"
#include "proxy/snapshot/config.h"
#include "proxy/state/tickets.h"

typedef enum TicketWork {
    TICKET_WORK_LOOK, // lists the approved tickets of the login of `request.wanted`
    TICKET_WORK_USE,  // uses up the ticket `request.wanted.id`
    TICKET_WORK_OPEN, // does as tickets_open()
} TicketWork;

typedef struct TicketJob {
    Job job;
    Arena arena; // for the input and the result
    Config *config;
    StoreCall call;
    TicketWork work;
    TicketRequest request; // its `ticket` is also the one that was used up, or NULL
    Vec approved;          // of Ticket, as tickets_outline() gives them
    bool failed;           // the state did
    void (*on_return)(void *owner);
    void *owner;
} TicketJob;

TicketJob *ticket_job_new(Config *config, TicketWork work, const Task *task);
void ticket_job_run(TicketJob *job, Mailbox *mailbox, void (*on_return)(void *), void *owner);
// NULL is allowed.
void ticket_job_free(TicketJob *job);
