// The mailboxes, and the process's one pool of threads.
#include "base/job.h"

#include "base/log.h"

#include <signal.h>
#include <stdlib.h>

enum {
    MAX_POOL_THREADS = 16,
    STACK_SIZE = 64 << 20,
};

// The pool gains a thread whenever all are busy, so that a few huge statements hold up nobody else.
static struct {
    pthread_mutex_t lock;
    pthread_cond_t wake;
    JobList jobs;
    pthread_t threads[MAX_POOL_THREADS];
    int count, unfinished;
    bool stopping;
} pool = {.lock = PTHREAD_MUTEX_INITIALIZER, .wake = PTHREAD_COND_INITIALIZER};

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

static void *serve_pool(void *data) {
    pthread_mutex_lock(&pool.lock);
    while (pool.jobs.first || !pool.stopping) {
        Job *job = job_pop(&pool.jobs);
        if (!job) {
            pthread_cond_wait(&pool.wake, &pool.lock);
            continue;
        }
        pthread_mutex_unlock(&pool.lock);
        job->run(job);
        pthread_mutex_lock(&pool.lock);
        pool.unfinished--;
        job_finish(job);
    }
    pthread_mutex_unlock(&pool.lock);
    return data;
}

void job_submit(Job *job) {
    pthread_mutex_lock(&pool.lock);
    if (pool.unfinished >= pool.count && pool.count < MAX_POOL_THREADS &&
        job_start_thread(&pool.threads[pool.count], "pool", serve_pool, NULL))
        pool.count++;
    bool taken = pool.count > 0;
    if (taken) {
        pool.unfinished++;
        job_push(&pool.jobs, job);
        pthread_cond_signal(&pool.wake);
    }
    pthread_mutex_unlock(&pool.lock);
    if (!taken) {
        job->run(job);
        job_finish(job);
    }
}

void job_stop_pool(void) {
    pthread_mutex_lock(&pool.lock);
    pool.stopping = true;
    pthread_cond_broadcast(&pool.wake);
    pthread_mutex_unlock(&pool.lock);
    for (int i = 0; i < pool.count; i++)
        pthread_join(pool.threads[i], NULL);
}

bool job_start_thread(pthread_t *thread, const char *name, void *(*run)(void *), void *data) {
    sigset_t blocked, before;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGHUP);
    sigaddset(&blocked, SIGINT);
    sigaddset(&blocked, SIGTERM);
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    pthread_sigmask(SIG_BLOCK, &blocked, &before);
    int code = pthread_create(thread, &attributes, run, data);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    if (code)
        log_error("cannot start a %s thread: %s", name, uv_strerror(-code));
    return code == 0;
}
