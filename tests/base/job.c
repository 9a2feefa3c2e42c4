#include "base/job.h"

#include <criterion/criterion.h>
#include <semaphore.h>

enum {
    BULKY_JOBS = 8
};

static sem_t small_has_run;
static int finished;

static void wait_for_small(Job *job) {
    (void)job;
    sem_wait(&small_has_run);
    sem_post(&small_has_run);
}

static void run_small(Job *job) {
    (void)job;
    sem_post(&small_has_run);
}

static void count_finished(Job *job) {
    if (++finished == BULKY_JOBS + 1)
        job_close_mailbox(job->reply);
}

// No bulky job ends before the small one has run, and that comes last. The timeout ends a deadlock.
Test(job, bulky_jobs_leave_a_thread_to_small_ones, .timeout = 60) {
    uv_loop_t loop;
    Mailbox mailbox;
    Job jobs[BULKY_JOBS + 1];
    sem_init(&small_has_run, 0, 0);
    uv_loop_init(&loop);
    job_open_mailbox(&mailbox, &loop);
    for (int i = 0; i <= BULKY_JOBS; i++) {
        jobs[i] = (Job){.run = i < BULKY_JOBS ? wait_for_small : run_small,
                        .done = count_finished,
                        .reply = &mailbox,
                        .lane = JOB_LANE_SHORT,
                        .bulky = i < BULKY_JOBS};
        job_submit(&jobs[i]);
    }
    uv_run(&loop, UV_RUN_DEFAULT);
    job_stop_pool();
    cr_assert_eq(finished, BULKY_JOBS + 1);
    cr_assert_eq(uv_loop_close(&loop), 0);
}
