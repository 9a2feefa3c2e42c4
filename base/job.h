// Jobs are pieces of work that move between threads. A pool of threads runs the slow work that
// would stall an event loop, and a mailbox brings each finished job back to its loop.
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stdint.h>
#include <uv.h>

typedef struct Mailbox Mailbox;
typedef struct Job Job;
typedef void JobFunction(Job *job);

// Each lane has its own threads and its own queue, so no job waits for one of another lane.
typedef enum JobLane {
    JOB_LANE_WAITING, // jobs that mostly wait, as for a backend
    JOB_LANE_SHORT,   // computing that is known to end soon
    JOB_LANE_LONG,    // computing that may take seconds, and much memory
    JOB_LANE_STATE,   // reading and writing the state, which may hang without holding up the rest
    JOB_LANE_COUNT,
} JobLane;

// Usually the first member of a struct that holds the work's input and result.
struct Job {
    Job *next;
    JobFunction *run;  // on a thread of the pool
    JobFunction *done; // on the loop of `reply`
    Mailbox *reply;
    JobLane lane;
    uint64_t cost; // a guess, in any unit; cheap jobs pass costly ones, but not for ever
    bool bulky;    // such jobs leave one of their lane's threads to the others
    uint64_t due;  // the pool's own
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
// Finishes a job without running it, if it still waits for a thread.
void job_withdraw(Job *job);
// The most threads that the lanes for computing will have.
int job_computing_threads(void);
// Waits for the pool's threads to end.
void job_stop_pool(void);

// The size of each thread's stack. It is smaller if the address space is limited.
size_t job_stack_size(void);
// Starts a thread with a stack that is deep enough for any tree, and with signals blocked.
bool job_start_thread(pthread_t *thread, const char *name, void *(*run)(void *), void *data);
