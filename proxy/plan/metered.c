#include "proxy/plan/metered.h"

#include "base/shortage.h"
#include "proxy/observe/metrics.h"

enum {
    SHORT_STEPS = 8 * 1000 * 1000,
    BULKY_STEPS = 2 * 1000 * 1000,
    STACK_MARGIN = 6 << 20, // for the parser, whose recursion counts no steps
    TRIES_ALONE = 3,
    GAP_WAIT_MS = 250,
};

// Each long rewrite holds this for reading, or for writing if it is to run alone.
static pthread_rwlock_t company = PTHREAD_RWLOCK_WRITER_NONRECURSIVE_INITIALIZER_NP;
static atomic_int running; // in either lane
static atomic_uint started;

static size_t stack_limit(void) {
    static _Thread_local size_t limit;
    return limit ? limit : (limit = job_stack_size() - STACK_MARGIN);
}

// Returns the steps that it took.
static int64_t run_within(Metered *metered, int64_t steps) {
    Quota quota = {.steps = steps < metered->max_steps ? steps : metered->max_steps,
                   .stack_bytes = stack_limit(),
                   .stop = &metered->stop};
    metered->result = quota_run(&quota, metered->compute, metered);
    return metered->spent = quota.spent;
}

static bool may_go_further(const Metered *metered, int64_t steps) {
    return metered->result == QUOTA_OUT_OF_MEMORY ||
           (metered->result == QUOTA_OUT_OF_WORK && steps < metered->max_steps);
}

bool metered_try(Metered *metered, int64_t *steps_left) {
    int64_t steps = *steps_left;
    if ((int64_t)metered->job.cost >= steps)
        return false;
    *steps_left -= run_within(metered, steps);
    return !may_go_further(metered, steps);
}

// Returns true if it lacked memory while another rewrite ran off the loop, which may have had it.
static bool run_is_crowded_out(Metered *metered, int64_t steps) {
    unsigned number = ++started;
    bool had_company = running++ > 0;
    run_within(metered, steps);
    running--;
    return metered->result == QUOTA_OUT_OF_MEMORY && (had_company || started != number);
}

static void run_short(Job *job) {
    (void)run_is_crowded_out((Metered *)job, SHORT_STEPS);
}

// Short rewrites are never held up, so one that is to run alone waits for a gap between them.
static void run_long(Job *job) {
    Metered *metered = (Metered *)job;
    pthread_rwlock_rdlock(&company);
    bool again = run_is_crowded_out(metered, INT64_MAX);
    pthread_rwlock_unlock(&company);
    if (!again)
        return;
    metrics_add(METRIC_MEMORY_WAITS, 1);
    pthread_rwlock_wrlock(&company);
    for (int tries = 0; again && tries < TRIES_ALONE; tries++) {
        for (int waited = 0; running && !metered->stop && waited < GAP_WAIT_MS; waited++)
            uv_sleep(1);
        again = run_is_crowded_out(metered, INT64_MAX);
    }
    pthread_rwlock_unlock(&company);
}

static void on_job_done(Job *job) {
    Metered *metered = (Metered *)job;
    if (metered->stop && metered->result != QUOTA_DONE)
        metered->result = QUOTA_STOPPED;
    if (metered_is_long(metered) || !may_go_further(metered, SHORT_STEPS)) {
        metrics_add(METRIC_REWRITES_RUNNING, -1);
        metered->on_done(metered);
        return;
    }
    job->lane = JOB_LANE_LONG;
    job->bulky = false;
    job->run = run_long;
    job_submit(job);
}

void metered_submit(Metered *metered) {
    metrics_add(METRIC_REWRITES_DEFERRED, 1);
    metrics_add(METRIC_REWRITES_RUNNING, 1);
    metered->result = QUOTA_STOPPED;
    metered->job.lane = JOB_LANE_SHORT;
    metered->job.bulky = metered->job.cost > BULKY_STEPS;
    metered->job.run = run_short;
    metered->job.done = on_job_done;
    job_submit(&metered->job);
}

bool metered_is_long(const Metered *metered) {
    return metered->job.lane == JOB_LANE_LONG;
}

void metered_stop(Metered *metered) {
    if (!atomic_exchange(&metered->stop, true))
        job_withdraw(&metered->job);
}

void metered_explain_memory(Error *error) {
    metrics_add(METRIC_MEMORY_REFUSALS, 1);
    shortage_explain(error);
}

void metered_explain(const Metered *metered, Error *error) {
    if (metered->stop) {
        metrics_add(METRIC_REWRITES_STOPPED, 1);
        error_set(error, "57014", "canceling statement due to user request");
    } else if (metered->result == QUOTA_OUT_OF_MEMORY) {
        metered_explain_memory(error);
    } else if (metered->result == QUOTA_OUT_OF_WORK) {
        metrics_add(METRIC_WORK_REFUSALS, 1);
        error_refuse(error, "Split it up, or keep intermediate results in temporary tables.",
                     "the statement takes more work to check than max_rewrite_steps (%lld)",
                     (long long)metered->max_steps);
    } else {
        metrics_add(METRIC_WORK_REFUSALS, 1);
        error_refuse(error, "Split it up, or keep intermediate results in temporary tables.",
                     "the statement's queries depend on each other too many levels deep");
    }
}
