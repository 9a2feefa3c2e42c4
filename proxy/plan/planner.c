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

struct RewriteJob {
    Job job;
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

void planner_begin(Client *client, const Snapshot *snapshot) {
    client->session = client->backend->portable
                          ? session_new_with_path(catalog_search_path(snapshot->catalog))
                          : session_new();
    adopt(client, snapshot);
}

bool planner_follow(Client *client) {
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

Command *planner_failure(Client *client, const char *sql, const Error *error) {
    return command_new(&client->worker->commands, &client->held, failure(client, sql, error), sql,
                       strlen(sql), NULL, 0);
}

static void run_job(Job *job) {
    RewriteJob *rewrite_job = (RewriteJob *)job;
    Arena arena = {0};
    Rewrite rewrite = {0};
    rewriter_run(&arena, rewrite_job->snapshot->rewriter, &rewrite_job->request, &rewrite);
    rewrite_job->outcome = rewrite.outcome;
    if (rewrite_job->outcome != REWRITE_NEEDS_CATALOG &&
        rewrite_job->outcome != REWRITE_NEEDS_FACTS)
        rewrite_job->plan = plan_new(rewrite_job->snapshot, &rewrite_job->request, &rewrite);
    arena_free(&arena);
}

static void on_job_done(Job *job) {
    client_return(((RewriteJob *)job)->client);
}

void planner_forget(Client *client) {
    RewriteJob *rewrite_job = client->rewrite_job;
    if (!rewrite_job)
        return;
    plan_release(rewrite_job->plan);
    snapshot_release(rewrite_job->snapshot);
    free(rewrite_job->copy);
    free(rewrite_job);
    client->rewrite_job = NULL;
}

// False if it runs elsewhere.
static bool start_job(Client *client, const char *sql, size_t length) {
    RewriteJob *rewrite_job = client->rewrite_job = memory_alloc(sizeof *rewrite_job);
    rewrite_job->job =
        (Job){.run = run_job, .done = on_job_done, .reply = &client->worker->mailbox};
    rewrite_job->client = client;
    rewrite_job->snapshot = database_snapshot(client->database);
    adopt(client, rewrite_job->snapshot);
    rewrite_job->request = (RewriteRequest){.sql = sql,
                                            .client_user = client->user,
                                            .session = client->session,
                                            .catalog_is_fresh = client->turn.catalog_is_fresh};
    metrics_add(METRIC_CACHE_MISSES, 1);
    if (length <= MAX_TEXT_ON_LOOP && client->rewrites++ < MAX_REWRITES_ON_LOOP) {
        run_job(&rewrite_job->job);
        return true;
    }
    rewrite_job->request.sql = rewrite_job->copy = memory_strdup(sql);
    client_leave(client);
    job_submit(&rewrite_job->job);
    return false;
}

static void on_catalog(Job *job) {
    CatalogWait *wait = (CatalogWait *)job;
    Client *client = wait->client;
    client->turn.catalog_is_fresh = wait->refresh.succeeded;
    client->turn.catalog_is_lost = !wait->refresh.succeeded;
    free(wait);
    client_return(client);
}

static void await_catalog(Client *client) {
    CatalogWait *wait = memory_alloc(sizeof *wait);
    wait->refresh.job = (Job){.done = on_catalog, .reply = &client->worker->mailbox};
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
        internal_query_probe(client);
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
    RewriteJob *rewrite_job = client->rewrite_job;
    Plan *plan = rewrite_job->plan ? plan_retain(rewrite_job->plan) : NULL;
    if (plan && plan->cacheable) {
        CacheQuery query = query_for(client, sql, length);
        query.snapshot_id = plan->snapshot_id;
        query.session_key = plan->session_key;
        int64_t limit =
            rewrite_job->snapshot->config->settings->cache_bytes / client->worker->peers;
        cache_add(&client->worker->cache, &query, plan, (size_t)limit);
    }
    RewriteOutcome outcome = rewrite_job->outcome;
    planner_forget(client);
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

Plan *planner_text(Client *client, const char *sql, size_t length) {
    if (client->rewrite_job && strcmp(client->rewrite_job->copy, sql) != 0)
        planner_forget(client);
    if (!client->rewrite_job && length <= PLAN_MAX_CACHED_TEXT) {
        CacheQuery query = query_for(client, sql, length);
        Plan *plan = cache_find(&client->worker->cache, &query);
        if (plan && plan_output_length(plan, query.skeleton) <= client->max_rewritten_bytes) {
            metrics_add(METRIC_CACHE_HITS, 1);
            return plan_retain(plan);
        }
    }
    if (!client->rewrite_job && !start_job(client, sql, length))
        return NULL;
    return collect(client, sql, length);
}
