#include "proxy/snapshot/database.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "proxy/observe/metrics.h"

#include <stdlib.h>

enum {
    RETRY_MS = 250,   // between tries to reach a backend that is down
    JOIN_SECONDS = 1, // for the thread of a retired database to end
};

static int64_t milliseconds(void) {
    return (int64_t)(uv_hrtime() / 1000000);
}

Database *database_new(const Served *served) {
    Database *database = memory_alloc(sizeof *database);
    database->references = 1;
    database->name = memory_strdup(served->name);
    database->place = memory_strdup(served->backend->place);
    pthread_mutex_init(&database->building, NULL);
    pthread_mutex_init(&database->lock, NULL);
    pthread_cond_init(&database->wake, NULL);
    return database;
}

void database_install(Database *database, Config *config, Snapshot *snapshot) {
    Config *old_config = database->config;
    database->config = config_retain(config);
    database->timeout = config->settings->catalog_timeout;
    pthread_mutex_lock(&database->lock);
    Snapshot *old = database->snapshot;
    database->snapshot = snapshot;
    database->interval = config->settings->catalog_interval;
    if (!database->retired)
        database->snapshot_id = snapshot ? snapshot->id : 0;
    pthread_mutex_unlock(&database->lock);
    database->up = snapshot != NULL;
    snapshot_release(old);
    config_release(old_config);
}

// A driver for another engine may never return, so the look that is under way counts too.
bool database_is_up(const Database *database) {
    int64_t since = database->looking_since;
    return database->up && (!since || milliseconds() - since < database->timeout);
}

Snapshot *database_snapshot(Database *database) {
    pthread_mutex_lock(&database->lock);
    Snapshot *snapshot = database->snapshot ? snapshot_retain(database->snapshot) : NULL;
    pthread_mutex_unlock(&database->lock);
    return snapshot;
}

// Logs a problem with the backend, or its end. The same problem is logged only once, because a
// backend may stay down for long.
static void note_problem(Database *database, const char *problem) {
    if (text_equal(problem, database->problem))
        return;
    if (problem)
        log_warning("database \"%s\": %s; trying again", database->name, problem);
    else
        log_info("database \"%s\": the backend answers again", database->name);
    free(database->problem);
    database->problem = memory_strdup(problem);
}

static bool was_broken(const Snapshot *snapshot, const char *why) {
    Vec relations = snapshot ? policy_set_relations(snapshot->policies) : (Vec){0};
    VEC_EACH (NamedRelation, named, relations)
        if (text_equal(named->broken, why))
            return true;
    return false;
}

static void log_change(const Database *database, const Snapshot *old, const Snapshot *snapshot) {
    log_debug("database \"%s\": the schema changed; snapshot %llu", database->name,
              (unsigned long long)snapshot->id);
    Vec relations = policy_set_relations(snapshot->policies);
    VEC_EACH (NamedRelation, named, relations)
        if (named->broken && !was_broken(old, named->broken))
            log_warning("database \"%s\": policy \"%s\" no longer fits the schema, so statements "
                        "on \"%s\" are refused: %s",
                        database->name, named->policy, named->name, named->broken);
}

static bool follow_schema(Database *database) {
    Error error = {0};
    pthread_mutex_lock(&database->building);
    Snapshot *old = database->snapshot; // only the holder of `building` changes it
    const Served *served = config_served(database->config, database->name);
    Snapshot *snapshot = snapshot_build(database->config, served, old, &error);
    if (!driver_stopping)
        note_problem(database, snapshot ? NULL : error.message);
    database->up = snapshot != NULL;
    metrics_add(METRIC_CATALOG_FAILURES, !snapshot);
    if (snapshot && snapshot != old) {
        metrics_add(METRIC_CATALOG_READS, 1);
        log_change(database, old, snapshot);
        database_install(database, database->config, snapshot);
    } else {
        snapshot_release(snapshot);
    }
    pthread_mutex_unlock(&database->building);
    return !error_is_set(&error);
}

// Answers the requests that came before the last check began. A failure answers the later ones
// too, which would otherwise wait for the same backend a second time. The caller holds `lock`.
static void finish_refreshes(Database *database, bool succeeded) {
    for (Refresh *first; (first = (Refresh *)database->refreshes.first);) {
        if (succeeded && first->check > database->checks)
            return;
        first->succeeded = succeeded;
        job_finish(job_pop(&database->refreshes));
    }
}

// Sleeps until the next check of the schema is due or requested. It rests for at least as long as
// the last one took, so that a big catalog cannot keep a core busy. Returns false once the database
// is retired. The caller holds `lock`.
static bool wait_for_check(Database *database, int64_t took) {
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    int64_t rest = took > database->interval ? took : database->interval;
    int64_t nanoseconds = until.tv_nsec + (database->up ? rest : RETRY_MS) * 1000000;
    until = (struct timespec){until.tv_sec + nanoseconds / 1000000000, nanoseconds % 1000000000};
    while (!database->retired && !database->refreshes.first)
        if (pthread_cond_clockwait(&database->wake, &database->lock, CLOCK_MONOTONIC, &until))
            break;
    return !database->retired;
}

static void *watch(void *data) {
    Database *database = data;
    pthread_mutex_lock(&database->lock);
    for (int64_t took = 0; wait_for_check(database, took);) {
        database->checks++;
        pthread_mutex_unlock(&database->lock);
        int64_t began = milliseconds();
        database->looking_since = began;
        bool succeeded = follow_schema(database);
        database->looking_since = 0;
        took = milliseconds() - began;
        pthread_mutex_lock(&database->lock);
        finish_refreshes(database, succeeded);
    }
    pthread_mutex_unlock(&database->lock);
    database_release(database);
    return NULL;
}

bool database_watch(Database *database) {
    if (database->watched)
        return true;
    database->watched =
        job_start_thread(&database->watcher, "catalog", watch, database_retain(database));
    if (!database->watched)
        database->references--; // never the last, since the caller has one
    return database->watched;
}

void database_refresh(Database *database, Refresh *refresh) {
    refresh->succeeded = false;
    pthread_mutex_lock(&database->lock);
    refresh->check = database->checks + 1;
    if (database->retired)
        job_finish(&refresh->job);
    else
        job_push(&database->refreshes, &refresh->job);
    pthread_cond_signal(&database->wake);
    pthread_mutex_unlock(&database->lock);
}

bool database_withdraw(Database *database, Refresh *refresh) {
    bool found = false;
    JobList kept = {0};
    pthread_mutex_lock(&database->lock);
    for (Job *job; (job = job_pop(&database->refreshes));) {
        if (job == &refresh->job)
            found = true;
        else
            job_push(&kept, job);
    }
    database->refreshes = kept;
    pthread_mutex_unlock(&database->lock);
    return found;
}

void database_retire(Database *database) {
    pthread_mutex_lock(&database->lock);
    database->retired = true;
    database->snapshot_id = DATABASE_RETIRED;
    finish_refreshes(database, false);
    pthread_cond_signal(&database->wake);
    pthread_mutex_unlock(&database->lock);
    struct timespec until;
    clock_gettime(CLOCK_REALTIME, &until);
    until.tv_sec += JOIN_SECONDS;
    if (database->watched && pthread_timedjoin_np(database->watcher, NULL, &until) != 0)
        pthread_detach(database->watcher);
}

Database *database_retain(Database *database) {
    database->references++;
    return database;
}

void database_release(Database *database) {
    if (!database || --database->references > 0)
        return;
    snapshot_release(database->snapshot);
    config_release(database->config);
    pthread_cond_destroy(&database->wake);
    pthread_mutex_destroy(&database->lock);
    pthread_mutex_destroy(&database->building);
    free(database->problem);
    free(database->place);
    free(database->name);
    free(database);
}
