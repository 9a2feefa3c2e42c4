#include "proxy/approval/ticket_job.h"

#include "base/memory.h"
#include "proxy/approval/events.h"
#include "proxy/observe/metrics.h"

#include <stdlib.h>

TicketJob *ticket_job_new(Config *config, TicketWork work, const Task *task) {
    TicketJob *job = memory_alloc(sizeof *job);
    Arena *arena = &job->arena;
    job->config = config_retain(config);
    job->work = work;
    job->request.wanted.task =
        (Task){arena_strdup(arena, task->database), arena_strdup(arena, task->login),
               arena_strdup(arena, task->name)};
    job->request.lifetime = config->settings->ticket_timeout;
    job->request.max_waiting = config->settings->max_waiting_tickets;
    return job;
}

static bool look(TicketJob *job) {
    const Task *task = &job->request.wanted.task;
    TicketFilter filter = {task->database, task->login, TICKET_APPROVED};
    return tickets_outline(&job->call, &filter, &job->approved);
}

// The decisions are collected first, so that the audit log has an approval before its use.
static bool use(TicketJob *job) {
    TicketRequest *request = &job->request;
    if (!events_collect_decisions(&job->call, request->wanted.task.database) ||
        !tickets_use(&job->call, request->wanted.id, &request->ticket))
        return false;
    if (request->ticket)
        events_note_used(request->ticket);
    return true;
}

static bool open_ticket(TicketJob *job) {
    if (!tickets_open(&job->call, &job->request))
        return false;
    if (job->request.is_new)
        events_note_created(job->request.ticket, job->config->settings->ticket_webhook);
    else if (!job->request.ticket)
        metrics_add(METRIC_TICKETS_WITHHELD, 1);
    return true;
}

static void run(Job *base) {
    TicketJob *job = (TicketJob *)base;
    job->failed = !(job->work == TICKET_WORK_LOOK  ? look(job)
                    : job->work == TICKET_WORK_USE ? use(job)
                                                   : open_ticket(job));
    store_report(&job->call);
}

static void on_done(Job *base) {
    const TicketJob *job = (TicketJob *)base;
    job->on_return(job->owner);
}

void ticket_job_run(TicketJob *job, Mailbox *mailbox, void (*on_return)(void *), void *owner) {
    job->job = (Job){.run = run, .done = on_done, .reply = mailbox, .lane = JOB_LANE_STATE};
    job->call = store_call(job->config->store, &job->arena, job->config->settings->state_timeout);
    job->on_return = on_return;
    job->owner = owner;
    job_submit(&job->job);
}

void ticket_job_free(TicketJob *job) {
    if (!job)
        return;
    config_release(job->config);
    arena_free(&job->arena);
    free(job);
}
