#include "proxy/plan/planner.h"

#include "base/budget.h"
#include "base/memory.h"
#include "proxy/observe/metrics.h"
#include "proxy/plan/lengthen.h"
#include "proxy/plan/unfinished.h"

#include <stdlib.h>
#include <string.h>

enum {
    MAX_PROBES = 8,               // for one text
    MAX_FAILED_TEXT = 256 * 1024, // that is kept for the audit log, when the loop makes the plan
    DEFAULT_STEPS = 300 * 1000 * 1000,
    DEFAULT_STEPS_PER_BYTE = 256,
    LEAST_STEPS_PER_BYTE = 4,
};

struct RewriteJob {
    Metered metered;
    Planner *planner;
    Snapshot *snapshot;
    RewriteRequest request;
    Buf copy;  // of the text, if the job leaves the loop
    Buf types; // a copy of the declared types
    RewriteOutcome outcome;
    Plan *plan;
    Doubts doubts; // without a plan
    Arena arena;   // for those
    bool away;     // it is with the pool
};

void planner_use_snapshot(Planner *planner, const Snapshot *snapshot) {
    if (planner->snapshot_id == snapshot->id)
        return;
    if (planner->snapshot_id)
        session_catalog_changed(planner->session);
    planner->snapshot_id = snapshot->id;
    planner->observes = rewriter_observes(snapshot->rewriter);
    session_key_by_role(planner->session, planner->observes);
    planner->login_class = rewriter_class_of(snapshot->rewriter, planner->user);
    planner->lets_pass = rewriter_lets_pass(snapshot->rewriter, planner->login_class);
    planner->max_statement_bytes = (size_t)snapshot->config->settings->max_statement_bytes;
    planner->max_rewritten_bytes = (size_t)snapshot->config->settings->max_rewritten_bytes;
    planner->max_prepared_bytes = (size_t)snapshot->config->settings->max_prepared_bytes;
    planner->memory_timeout = (uint64_t)snapshot->config->settings->memory_timeout;
}

bool planner_follow_database(Planner *planner) {
    uint64_t id = planner->database->snapshot_id;
    if (id == planner->snapshot_id || id == DATABASE_RETIRED)
        return id != DATABASE_RETIRED;
    Snapshot *snapshot = database_snapshot(planner->database);
    planner_use_snapshot(planner, snapshot);
    snapshot_release(snapshot);
    return true;
}

Plan *planner_failure(const Planner *planner, const char *sql, const Error *error) {
    Snapshot *snapshot = database_snapshot(planner->database);
    bool is_short = strnlen(sql, MAX_FAILED_TEXT) < MAX_FAILED_TEXT;
    Plan *plan = plan_new_failure(snapshot, is_short ? sql : "", error);
    snapshot_release(snapshot);
    return plan;
}

Plan *planner_give_up(const Planner *planner, const char *sql, const Error *error) {
    Snapshot *snapshot = database_snapshot(planner->database);
    RewriteRequest request = {
        .sql = sql, .client_user = planner->user, .session = planner->session};
    Plan *plan = unfinished_plan(snapshot, request, error);
    snapshot_release(snapshot);
    return plan ? plan : planner_failure(planner, sql, error);
}

// Whether the catalog has been brought up to date for this message, but only for some names.
static bool is_partly_updated(const Planner *planner) {
    return planner->attempt.freshness.updates && planner->attempt.catalog == CATALOG_UNCHECKED;
}

// A message must not fail for its verdict columns, as it would if they made it too long.
static void rewrite_message(Arena *arena, const Rewriter *rewriter, RewriteRequest request,
                            size_t limit, Rewrite *rewrite) {
    lengthen_rewrite(arena, rewriter, &request, limit, rewrite);
    if (rewrite->outcome != REWRITE_FAIL || !rewrite->has_verdicts)
        return;
    Rewrite plain = {0};
    request.without_verdicts = true;
    lengthen_rewrite(arena, rewriter, &request, limit, &plain);
    if (plain.outcome != REWRITE_FAIL || plain.failed_start != rewrite->failed_start)
        *rewrite = plain;
}

// It may be abandoned at any point and called again, so it changes the job only at its end.
static void run_job(void *data) {
    RewriteJob *job = data;
    const Rewriter *rewriter = job->snapshot->rewriter;
    size_t limit = (size_t)job->snapshot->config->settings->max_rewritten_bytes;
    RewriteRequest request = job->request;
    Arena arena = {0};
    Rewrite rewrite = {0};
    rewrite_message(&arena, rewriter, request, limit, &rewrite);
    if (rewrite.outcome == REWRITE_NEEDS_CATALOG &&
        freshness_settles(&job->planner->attempt.freshness, &rewrite.doubts)) {
        arena_free(&arena);
        request.catalog_is_fresh = true;
        rewrite_message(&arena, rewriter, request, limit, &rewrite);
    }
    if (is_partly_updated(job->planner) && rewrite.outcome != REWRITE_NEEDS_FACTS &&
        !freshness_settles(&job->planner->attempt.freshness, &rewrite.doubts))
        rewrite.outcome = REWRITE_NEEDS_CATALOG;
    if (rewrite.outcome == REWRITE_NEEDS_CATALOG || rewrite.outcome == REWRITE_NEEDS_FACTS) {
        job->doubts = rewrite.doubts;
        job->arena = arena;
    } else {
        job->plan = plan_new(job->snapshot, &request, &rewrite);
        arena_free(&arena);
    }
    job->outcome = rewrite.outcome;
}

static void on_job_done(Metered *metered) {
    RewriteJob *job = (RewriteJob *)metered;
    job->away = false;
    job->planner->on_resume(job->planner->owner);
}

static void free_job(Planner *planner) {
    RewriteJob *rewrite_job = planner->job;
    if (!rewrite_job)
        return;
    plan_release(rewrite_job->plan);
    snapshot_release(rewrite_job->snapshot);
    arena_free(&rewrite_job->arena);
    buf_free(&rewrite_job->copy);
    buf_free(&rewrite_job->types);
    free(rewrite_job);
    planner->job = NULL;
}

void planner_end_message(Planner *planner) {
    free_job(planner);
    freshness_clear(&planner->attempt.freshness);
    planner->attempt = (PlannerAttempt){0};
}

// By default, a text may take what it costs to parse, and a few seconds more.
static int64_t max_steps(const Settings *settings, size_t length) {
    return settings->max_rewrite_steps ?: DEFAULT_STEPS + DEFAULT_STEPS_PER_BYTE * (int64_t)length;
}

// A client whose last rewrite was costly stays off the loop with its next, and lets others pass.
static uint64_t guess_steps(const Planner *planner, size_t length) {
    return (uint64_t)planner->last_steps + length * LEAST_STEPS_PER_BYTE;
}

// Starts to rewrite the text. Returns true if that is done, and false if another thread does it.
static bool start_job(Planner *planner, const char *sql, size_t length) {
    RewriteJob *rewrite_job = planner->job = memory_alloc(sizeof *rewrite_job);
    rewrite_job->planner = planner;
    rewrite_job->snapshot = database_snapshot(planner->database);
    rewrite_job->metered =
        (Metered){.job = {.reply = planner->shared->mailbox, .cost = guess_steps(planner, length)},
                  .compute = run_job,
                  .on_done = on_job_done,
                  .max_steps = max_steps(rewrite_job->snapshot->config->settings, length)};
    planner_use_snapshot(planner, rewrite_job->snapshot);
    if (planner->attempt.probes)
        session_forget_dropped(planner->session, rewrite_job->snapshot->catalog);
    if (planner->types.size)
        buf_add(&rewrite_job->types, planner->types.oids, planner->types.size);
    rewrite_job->request = (RewriteRequest){
        .sql = sql,
        .types = {rewrite_job->types.data, rewrite_job->types.length},
        .client_user = planner->user,
        .session = planner->session,
        .catalog_is_fresh = planner->attempt.catalog == CATALOG_FRESH,
        .catalog_is_lost = planner->attempt.catalog == CATALOG_UNREACHABLE,
        .facts_are_lost = planner->attempt.probes >= MAX_PROBES,
        .without_verdicts = planner->without_verdicts || planner->attempt.without_verdicts,
        .cut_short = planner->cut_short};
    metrics_add(METRIC_CACHE_MISSES, 1);
    if (metered_try(&rewrite_job->metered, &planner->steps_on_loop))
        return true;
    if (!buf_try_reserve(&rewrite_job->copy, length)) {
        rewrite_job->metered.result = QUOTA_OUT_OF_MEMORY;
        return true;
    }
    buf_add(&rewrite_job->copy, sql, length);
    rewrite_job->request.sql = rewrite_job->copy.data;
    rewrite_job->away = true;
    metered_submit(&rewrite_job->metered);
    return false;
}

static WaitOutcome on_catalog_tick(void *data, int64_t waited) {
    const Planner *planner = data;
    return planner->on_catalog_tick(planner->owner, waited);
}

static void on_catalog(void *data, WaitOutcome outcome) {
    Planner *planner = data;
    PlannerAttempt *attempt = &planner->attempt;
    if (outcome == WAIT_OUTCOME_NAMES_CHECKED) {
        freshness_updated(&attempt->freshness);
        attempt->outdated = false;
    } else {
        attempt->catalog = outcome == WAIT_OUTCOME_CHECKED    ? CATALOG_FRESH
                           : outcome == WAIT_OUTCOME_CANCELED ? CATALOG_CANCELED
                                                              : CATALOG_UNREACHABLE;
    }
    planner->on_resume(planner->owner);
}

static PlannerResult await_catalog(Planner *planner) {
    metrics_add(METRIC_CATALOG_WAITS, !planner->attempt.freshness.updates);
    catalog_wait_start(
        planner->database, planner->attempt.freshness.wanted,
        (CatalogWaiter){planner->shared->mailbox, on_catalog_tick, on_catalog, planner});
    return PLANNER_BUSY;
}

static PlannerResult await_doubts(Planner *planner, const RewriteJob *job) {
    planner->attempt.outdated |= is_partly_updated(planner);
    freshness_want(&planner->attempt.freshness, job->snapshot, &job->doubts);
    return await_catalog(planner);
}

// Arranges to get what the rewriter lacks: by a probe and a survey if those can do, and else by a
// look at the catalog.
static PlannerResult fetch_missing(Planner *planner, const RewriteJob *job) {
    PlannerAttempt *attempt = &planner->attempt;
    if (job->outcome == REWRITE_NEEDS_CATALOG) {
        if (attempt->probes >= MAX_PROBES / 2 ||
            !freshness_check_unknown(&attempt->freshness, job->snapshot, &job->doubts))
            return await_doubts(planner, job);
    } else if (attempt->catalog == CATALOG_UNCHECKED &&
               !freshness_check_known(&attempt->freshness, job->snapshot, &job->doubts) &&
               job->doubts.exist && database_is_up(planner->database)) {
        return await_doubts(planner, job);
    }
    // A newer snapshot drops the probe's facts, so one that came during the rewrite is taken first.
    (void)planner_follow_database(planner);
    attempt->probes++;
    session_probe_own(planner->session, job->doubts.needs_own);
    return PLANNER_NEEDS_PROBE;
}

static CacheQuery query_for(Planner *planner, const char *sql, size_t length) {
    Skeleton *skeleton = &planner->shared->skeleton;
    skeleton_scan(skeleton, sql);
    return (CacheQuery){planner->snapshot_id,
                        session_key(planner->session),
                        planner->login_class,
                        planner->user,
                        sql,
                        length,
                        skeleton,
                        planner->types};
}

// NULL if there is none, or if this text's literals would make its output too long.
static Plan *find_cached(Planner *planner, const char *sql, size_t length) {
    if (length > PLAN_MAX_CACHED_TEXT || planner->cut_short || planner->without_verdicts ||
        is_partly_updated(planner))
        return NULL;
    CacheQuery query = query_for(planner, sql, length);
    Plan *plan = cache_find(&planner->shared->cache, &query);
    if (!plan || plan_output_length(plan, query.skeleton) > planner->max_rewritten_bytes)
        return NULL;
    metrics_add(METRIC_CACHE_HITS, 1);
    return plan_retain(plan);
}

static void add_to_cache(Planner *planner, const RewriteJob *job, const char *sql, size_t length) {
    CacheQuery query = query_for(planner, sql, length);
    query.snapshot_id = job->plan->snapshot_id;
    query.login_class = rewriter_class_of(job->snapshot->rewriter, planner->user);
    query.session_key = job->plan->session_key;
    size_t limit = (size_t)job->snapshot->config->settings->cache_bytes;
    limit = limit < budget_limit() / 8 ? limit : budget_limit() / 8;
    cache_add(&planner->shared->cache, &query, job->plan, limit / (size_t)planner->shared->workers);
}

// Takes the result of the finished job.
static PlannerResult collect(Planner *planner, const char *sql, size_t length, Plan **plan) {
    RewriteJob *job = planner->job;
    planner->last_steps = job->metered.spent;
    if (job->metered.result != QUOTA_DONE && !job->metered.stop && planner->observes &&
        !job->request.without_verdicts) {
        planner->attempt.without_verdicts = true;
        free_job(planner);
        return planner_plan(planner, sql, length, plan);
    }
    if (job->metered.result != QUOTA_DONE || job->metered.stop) {
        Error error = {0};
        metered_explain(&job->metered, &error);
        plan_release(job->plan);
        job->plan = planner_give_up(planner, sql, &error);
    }
    Plan *made = job->plan ? plan_retain(job->plan) : NULL;
    if (made && made->cacheable)
        add_to_cache(planner, job, sql, length);
    PlannerResult result = made ? PLANNER_DONE : fetch_missing(planner, job);
    free_job(planner);
    if (!made)
        return result;
    planner->attempt.probes = 0;
    *plan = made;
    return PLANNER_DONE;
}

static bool is_job_for(const RewriteJob *job, const char *sql, DeclaredTypes types) {
    return strcmp(buf_text(&job->copy), sql) == 0 && job->types.length == types.size &&
           (!types.size || memcmp(job->types.data, types.oids, types.size) == 0);
}

static FreshnessResult judge_survey(Planner *planner) {
    if (!planner->attempt.freshness.survey)
        return FRESHNESS_CURRENT;
    Snapshot *snapshot = database_snapshot(planner->database);
    FreshnessResult result =
        freshness_judge(&planner->attempt.freshness, snapshot, planner->session);
    snapshot_release(snapshot);
    return result;
}

// Whether the catalog is wrong about the message's names, and cannot be brought up to date.
static bool is_catalog_lost(Planner *planner) {
    PlannerAttempt *attempt = &planner->attempt;
    if (!attempt->outdated || attempt->catalog != CATALOG_UNREACHABLE)
        return false;
    Snapshot *snapshot = database_snapshot(planner->database);
    attempt->outdated = !freshness_agrees(&attempt->freshness, snapshot);
    snapshot_release(snapshot);
    return attempt->outdated;
}

static Plan *fail_after_wait(const Planner *planner, const char *sql) {
    Error error = {0};
    if (planner->attempt.catalog == CATALOG_CANCELED)
        error_set(&error, "57014", "canceling statement due to user request");
    else
        error_refuse(&error, "Try again. If it keeps failing, the proxy's log says why.",
                     "a relation in this statement has changed, and cannot be looked up now");
    return planner_give_up(planner, sql, &error);
}

PlannerResult planner_plan(Planner *planner, const char *sql, size_t length, Plan **plan) {
    PlannerAttempt *attempt = &planner->attempt;
    if (!attempt->begun)
        session_give_back(planner->session);
    attempt->begun = true;
    FreshnessResult freshness = judge_survey(planner);
    if (freshness == FRESHNESS_UNCLEAR)
        return PLANNER_NEEDS_PROBE;
    attempt->outdated |= freshness == FRESHNESS_OUTDATED;
    if (attempt->outdated && attempt->catalog == CATALOG_UNCHECKED)
        return await_catalog(planner);
    bool is_lost = is_catalog_lost(planner);
    attempt->without_verdicts |= is_lost;
    if (attempt->catalog == CATALOG_CANCELED || (is_lost && !planner->lets_pass)) {
        *plan = fail_after_wait(planner, sql);
        return PLANNER_DONE;
    }
    // One message can need several plans, if it executes prepared statements that are out of date.
    if (planner->job && !is_job_for(planner->job, sql, planner->types))
        free_job(planner);
    if (!planner->job) {
        if ((*plan = find_cached(planner, sql, length)))
            return PLANNER_DONE;
        if (!start_job(planner, sql, length))
            return PLANNER_BUSY;
    }
    return collect(planner, sql, length, plan);
}

bool planner_is_rewriting(const Planner *planner) {
    return planner->job && planner->job->away;
}

void planner_stop(Planner *planner, bool only_if_long) {
    if (planner_is_rewriting(planner) && (!only_if_long || metered_is_long(&planner->job->metered)))
        metered_stop(&planner->job->metered);
}

void planner_free_shared(PlannerShared *shared) {
    cache_free(&shared->cache);
    skeleton_free(&shared->skeleton);
}
