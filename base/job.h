// Jobs are pieces of work that move between threads. A pool of threads runs the slow work that
// would stall an event loop, and a mailbox brings each finished job back to its loop.
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <uv.h>

typedef struct Mailbox Mailbox;
typedef struct Job Job;
typedef void JobFunction(Job *job);

// Usually the first member of a struct that holds the work's input and result.
struct Job {
    Job *next;
    JobFunction *run;  // on a thread of the pool
    JobFunction *done; // on the loop of `reply`
    Mailbox *reply;
};

// First in, first out. A zeroed list is empty.
typedef struct JobList {
    Job *first, *last;
} JobList;

struct Mailbox {
    uv_async_t wake;
    pthread_mutex_t lock;
    JobList jobs;
};

void job_push(JobList *list, Job *job);
// NULL if the list is empty.
Job *job_pop(JobList *list);

void job_open_mailbox(Mailbox *mailbox, uv_loop_t *loop);
// Call this only when no job is still on its way to the mailbox.
void job_close_mailbox(Mailbox *mailbox);
// Sends the job to its `reply` mailbox, whose loop then calls `done`. Any thread may call this.
void job_finish(Job *job);

// Calls `run` on a thread of the pool, and then finishes the job as job_finish() does.
void job_submit(Job *job);
// Waits for the pool's threads to end.
void job_stop_pool(void);

// Starts a thread with a stack that is deep enough for any tree, and with signals blocked.
bool job_start_thread(pthread_t *thread, const char *name, void *(*run)(void *), void *data);
