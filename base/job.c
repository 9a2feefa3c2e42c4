// The mailboxes, and the process's one pool of threads.
#include "base/job.h"

#include "base/budget.h"
#include "base/log.h"

#include <signal.h>
#include <stdlib.h>

enum {
    MAX_LANE_THREADS = 16,
    MAX_SHORT_THREADS = 4,
    LONG_THREADS = 2,
    STATE_THREADS = 8,
    STACK_SIZE = 64 << 20,
    SMALL_STACK_SIZE = 16 << 20,
};

// A lane gains a thread whenever all are busy, up to its limit. It runs jobs in the order in which
// they would end if all that wait shared one thread equally: `clock` is how much each would have
// got so far, and a job is due when that has grown by its cost.
typedef struct Lane {
    pthread_cond_t wake;
    Job *queue; // by `due`
    uint64_t clock;
    pthread_t threads[MAX_LANE_THREADS];
    int count, unfinished, bulky_running;
} Lane;

static struct {
    pthread_mutex_t lock;
    Lane lanes[JOB_LANE_COUNT];
    bool stopping;
} pool = {.lock = PTHREAD_MUTEX_INITIALIZER,
          .lanes = {{.wake = PTHREAD_COND_INITIALIZER},
                    {.wake = PTHREAD_COND_INITIALIZER},
                    {.wake = PTHREAD_COND_INITIALIZER},
                    {.wake = PTHREAD_COND_INITIALIZER}}};

void job_push(JobList *list, Job *job) {
    job->next = NULL;
    *(list->first ? &list->last->next : &list->first) = job;
    list->last = job;
}

Job *job_pop(JobList *list) {
    Job *job = list->first;
    if (job)
        list->first = job->next;
    return job;
}

static void on_wake(uv_async_t *wake) {
    Mailbox *mailbox = wake->data;
    pthread_mutex_lock(&mailbox->lock);
    JobList jobs = mailbox->jobs;
    mailbox->jobs = (JobList){0};
    pthread_mutex_unlock(&mailbox->lock);
    for (Job *job; (job = job_pop(&jobs));)
        job->done(job);
}

void job_open_mailbox(Mailbox *mailbox, uv_loop_t *loop) {
    *mailbox = (Mailbox){.lock = PTHREAD_MUTEX_INITIALIZER};
    if (uv_async_init(loop, &mailbox->wake, on_wake) != 0)
        abort();
    mailbox->wake.data = mailbox;
}

void job_close_mailbox(Mailbox *mailbox) {
    uv_close((uv_handle_t *)&mailbox->wake, NULL);
}

// The loop is woken while the lock is held. Otherwise it could take the job and close the mailbox
// before the wake-up is sent.
void job_finish(Job *job) {
    Mailbox *mailbox = job->reply;
    pthread_mutex_lock(&mailbox->lock);
    job_push(&mailbox->jobs, job);
    (void)uv_async_send(&mailbox->wake);
    pthread_mutex_unlock(&mailbox->lock);
}

static int thread_limit(JobLane lane) {
    static const int limits[] = {MAX_LANE_THREADS, MAX_SHORT_THREADS, LONG_THREADS, STATE_THREADS};
    return limits[lane];
}

// Takes the first job that may run now out of the queue. NULL if there is none.
static Job *take_next(Lane *lane) {
    Job **place = &lane->queue;
    while (*place && (*place)->bulky && lane->bulky_running + 1 >= thread_limit((*place)->lane))
        place = &(*place)->next;
    Job *job = *place;
    if (job) {
        *place = job->next;
        lane->bulky_running += job->bulky;
    }
    return job;
}

static void *serve_lane(void *data) {
    Lane *lane = data;
    pthread_mutex_lock(&pool.lock);
    for (Job *job; (job = take_next(lane)) || !pool.stopping;) {
        if (!job) {
            pthread_cond_wait(&lane->wake, &pool.lock);
            continue;
        }
        lane->clock += 1 + job->cost / (uint64_t)lane->unfinished;
        pthread_mutex_unlock(&pool.lock);
        job->run(job);
        pthread_mutex_lock(&pool.lock);
        lane->unfinished--;
        lane->bulky_running -= job->bulky;
        job_finish(job);
    }
    pthread_mutex_unlock(&pool.lock);
    return NULL;
}

int job_computing_threads(void) {
    return thread_limit(JOB_LANE_SHORT) + thread_limit(JOB_LANE_LONG);
}

static void enqueue(Lane *lane, Job *job) {
    Job **place = &lane->queue;
    job->due = lane->clock + job->cost;
    while (*place && (*place)->due <= job->due)
        place = &(*place)->next;
    job->next = *place;
    *place = job;
    lane->unfinished++;
    pthread_cond_signal(&lane->wake);
}

void job_submit(Job *job) {
    Lane *lane = &pool.lanes[job->lane];
    pthread_mutex_lock(&pool.lock);
    if (lane->unfinished >= lane->count && lane->count < thread_limit(job->lane) &&
        job_start_thread(&lane->threads[lane->count], "pool", serve_lane, lane))
        lane->count++;
    bool taken = lane->count > 0;
    if (taken)
        enqueue(lane, job);
    pthread_mutex_unlock(&pool.lock);
    if (!taken) {
        job->run(job);
        job_finish(job);
    }
}

void job_withdraw(Job *job) {
    Lane *lane = &pool.lanes[job->lane];
    pthread_mutex_lock(&pool.lock);
    Job **place = &lane->queue;
    while (*place && *place != job)
        place = &(*place)->next;
    if (*place) {
        *place = job->next;
        lane->unfinished--;
        job_finish(job);
    }
    pthread_mutex_unlock(&pool.lock);
}

void job_stop_pool(void) {
    for (Lane *lane = pool.lanes; lane < pool.lanes + JOB_LANE_COUNT; lane++) {
        pthread_mutex_lock(&pool.lock);
        pool.stopping = true;
        pthread_cond_broadcast(&lane->wake);
        pthread_mutex_unlock(&pool.lock);
        for (int i = 0; i < lane->count; i++)
            pthread_join(lane->threads[i], NULL);
    }
}

size_t job_stack_size(void) {
    return budget_address_space() / STACK_SIZE < 64 ? SMALL_STACK_SIZE : STACK_SIZE;
}

bool job_start_thread(pthread_t *thread, const char *name, void *(*run)(void *), void *data) {
    sigset_t blocked, before;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGHUP);
    sigaddset(&blocked, SIGINT);
    sigaddset(&blocked, SIGTERM);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, job_stack_size());
    pthread_sigmask(SIG_BLOCK, &blocked, &before);
    int code = pthread_create(thread, &attributes, run, data);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    if (code)
        log_error("cannot start a %s thread: %s", name, uv_strerror(-code));
    return code == 0;
}
