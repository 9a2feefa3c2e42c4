#include "proxy/plan/planner.h"

#include "base/memory.h"
#include "proxy/observe/metrics.h"
#include "proxy/relay/internal_query.h"

#include <stdlib.h>
#include <string.h>

// A rewrite costs about as much as the change of threads until a text has a few hundred bytes, and
// a millisecond at a few thousand.
enum {
    MAX_TEXT_ON_LOOP = 2048,
    MAX_REWRITES_ON_LOOP = 8, // for one client, before the others get a turn
    MAX_PROBES = 4,           // for one text
};

struct Job {
    Task task;
    Client *client;
    Snapshot *snapshot;
    RewriteRequest request;
    char *copy; // of the text, if the job leaves the loop
    RewriteOutcome outcome;
    Plan *plan;
};

typedef struct CatalogWait {
    Refresh refresh;
    Client *client;
} CatalogWait;

static void adopt(Client *client, const Snapshot *snapshot) {
    if (client->snapshot_id == snapshot->id)
        return;
    if (client->snapshot_id)
        session_catalog_changed(client->session);
    client->snapshot_id = snapshot->id;
    client->max_statement_bytes = (size_t)snapshot->config->settings->max_statement_bytes;
    client->max_rewritten_bytes = (size_t)snapshot->config->settings->max_rewritten_bytes;
    client->max_prepared_bytes = (size_t)snapshot->config->settings->max_prepared_bytes;
}

void judge_begin(Client *client, const Snapshot *snapshot) {
    client->session = client->backend->portable
                          ? session_new_with_path(catalog_search_path(snapshot->catalog))
                          : session_new();
    adopt(client, snapshot);
}

bool judge_follow(Client *client) {
    uint64_t id = client->database->snapshot_id;
    if (id == client->snapshot_id || id == DATABASE_RETIRED)
        return id != DATABASE_RETIRED;
    Snapshot *snapshot = database_snapshot(client->database);
    adopt(client, snapshot);
    snapshot_release(snapshot);
    return true;
}

static Plan *failure(const Client *client, const char *sql, const Error *error) {
    Snapshot *snapshot = database_snapshot(client->database);
    Plan *plan = plan_new_failure(snapshot, sql, error);
    snapshot_release(snapshot);
    return plan;
}

Command *judge_failure(Client *client, const char *sql, const Error *error) {
    return command_new(&client->worker->commands, &client->held, failure(client, sql, error), sql,
                       strlen(sql), NULL, 0);
}

static void run_job(Task *task) {
    Job *job = (Job *)task;
    Arena arena = {0};
    Rewrite rewrite = {0};
    rewriter_run(&arena, job->snapshot->rewriter, &job->request, &rewrite);
    job->outcome = rewrite.outcome;
    if (job->outcome != REWRITE_NEEDS_CATALOG && job->outcome != REWRITE_NEEDS_FACTS)
        job->plan = plan_new(job->snapshot, &job->request, &rewrite);
    arena_free(&arena);
}

static void on_job_done(Task *task) {
    client_return(((Job *)task)->client);
}

void judge_forget(Client *client) {
    Job *job = client->job;
    if (!job)
        return;
    plan_release(job->plan);
    snapshot_release(job->snapshot);
    free(job->copy);
    free(job);
    client->job = NULL;
}

// False if it runs elsewhere.
static bool start_job(Client *client, const char *sql, size_t length) {
    Job *job = client->job = memory_alloc(sizeof *job);
    job->task = (Task){.run = run_job, .done = on_job_done, .reply = &client->worker->mailbox};
    job->client = client;
    job->snapshot = database_snapshot(client->database);
    adopt(client, job->snapshot);
    job->request = (RewriteRequest){.sql = sql,
                                    .client_user = client->user,
                                    .session = client->session,
                                    .catalog_is_fresh = client->turn.catalog_is_fresh};
    metrics_add(METRIC_CACHE_MISSES, 1);
    if (length <= MAX_TEXT_ON_LOOP && client->rewrites++ < MAX_REWRITES_ON_LOOP) {
        run_job(&job->task);
        return true;
    }
    job->request.sql = job->copy = memory_strdup(sql);
    client_leave(client);
    task_submit(&job->task);
    return false;
}

static void on_catalog(Task *task) {
    CatalogWait *wait = (CatalogWait *)task;
    Client *client = wait->client;
    client->turn.catalog_is_fresh = wait->refresh.succeeded;
    client->turn.catalog_is_lost = !wait->refresh.succeeded;
    free(wait);
    client_return(client);
}

static void await_catalog(Client *client) {
    CatalogWait *wait = memory_alloc(sizeof *wait);
    wait->refresh.task = (Task){.done = on_catalog, .reply = &client->worker->mailbox};
    wait->client = client;
    client_leave(client);
    database_refresh(client->database, &wait->refresh);
}

// Starts to fetch what the rewriter lacks. If that was tried, it sets the error instead.
static void fetch(Client *client, RewriteOutcome outcome, Error *error) {
    Turn *turn = &client->turn;
    if (outcome == REWRITE_NEEDS_CATALOG && !turn->catalog_is_fresh && !turn->catalog_is_lost)
        await_catalog(client);
    else if (outcome == REWRITE_NEEDS_FACTS && turn->probes++ < MAX_PROBES)
        errand_probe(client);
    else
        error_refuse(error, "Try again. If it keeps failing, the proxy's log says why.",
                     "the names in this statement cannot be looked up now");
}

static CacheQuery query_for(Client *client, const char *sql, size_t length) {
    Skeleton *skeleton = &client->worker->commands.skeleton;
    skeleton_scan(skeleton, sql);
    return (CacheQuery){
        client->snapshot_id, session_key(client->session), client->user, sql, length, skeleton};
}

static Plan *collect(Client *client, const char *sql, size_t length) {
    Job *job = client->job;
    Plan *plan = job->plan ? plan_retain(job->plan) : NULL;
    if (plan && plan->cacheable) {
        CacheQuery query = query_for(client, sql, length);
        query.snapshot_id = plan->snapshot_id;
        query.session_key = plan->session_key;
        int64_t limit = job->snapshot->config->settings->cache_bytes / client->worker->peers;
        cache_add(&client->worker->cache, &query, plan, (size_t)limit);
    }
    RewriteOutcome outcome = job->outcome;
    judge_forget(client);
    Error error = {0};
    if (!plan)
        fetch(client, outcome, &error);
    else if (plan->error && client->turn.aborted) // the refusal may be for want of facts
        error_set(
            &error, "25P02",
            "current transaction is aborted, commands ignored until end of transaction block");
    if (!error_is_set(&error)) {
        client->turn.probes = plan ? 0 : client->turn.probes;
        return plan;
    }
    plan_release(plan);
    return failure(client, sql, &error);
}

Plan *judge_text(Client *client, const char *sql, size_t length) {
    if (client->job && strcmp(client->job->copy, sql) != 0)
        judge_forget(client);
    if (!client->job && length <= PLAN_MAX_CACHED_TEXT) {
        CacheQuery query = query_for(client, sql, length);
        Plan *plan = cache_find(&client->worker->cache, &query);
        if (plan && plan_output_length(plan, query.skeleton) <= client->max_rewritten_bytes) {
            metrics_add(METRIC_CACHE_HITS, 1);
            return plan_retain(plan);
        }
    }
    if (!client->job && !start_job(client, sql, length))
        return NULL;
    return collect(client, sql, length);
}
