#include "proxy/snapshot/database.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "proxy/observe/metrics.h"

#include <stdlib.h>

enum {
    RETRY_MS = 250 // between tries to reach a backend that is down
};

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
    note_problem(database, snapshot ? NULL : error.message);
    database->up = snapshot != NULL;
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

static void finish_refreshes(JobList refreshes, bool succeeded) {
    for (Job *job; (job = job_pop(&refreshes));) {
        ((Refresh *)job)->succeeded = succeeded;
        job_finish(job);
    }
}

// Sleeps until the next check of the schema is due or requested, and takes the requests. Returns
// false once the database is retired.
static bool wait_for_check(Database *database, JobList *refreshes) {
    pthread_mutex_lock(&database->lock);
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    int64_t wait = database->up ? database->interval : RETRY_MS;
    int64_t nanoseconds = until.tv_nsec + wait * 1000000;
    until = (struct timespec){until.tv_sec + nanoseconds / 1000000000, nanoseconds % 1000000000};
    while (!database->retired && !database->refreshes.first)
        if (pthread_cond_clockwait(&database->wake, &database->lock, CLOCK_MONOTONIC, &until))
            break;
    *refreshes = database->refreshes;
    database->refreshes = (JobList){0};
    bool retired = database->retired;
    pthread_mutex_unlock(&database->lock);
    return !retired;
}

static void *watch(void *data) {
    JobList refreshes;
    while (wait_for_check(data, &refreshes))
        finish_refreshes(refreshes, follow_schema(data));
    finish_refreshes(refreshes, false);
    return NULL;
}

bool database_watch(Database *database) {
    if (!database->watched)
        database->watched = job_start_thread(&database->watcher, "catalog", watch, database);
    return database->watched;
}

void database_refresh(Database *database, Refresh *refresh) {
    refresh->succeeded = false;
    pthread_mutex_lock(&database->lock);
    if (database->retired)
        job_finish(&refresh->job);
    else
        job_push(&database->refreshes, &refresh->job);
    pthread_cond_signal(&database->wake);
    pthread_mutex_unlock(&database->lock);
}

void database_retire(Database *database) {
    pthread_mutex_lock(&database->lock);
    database->retired = true;
    database->snapshot_id = DATABASE_RETIRED;
    pthread_cond_signal(&database->wake);
    pthread_mutex_unlock(&database->lock);
    if (database->watched)
        pthread_join(database->watcher, NULL);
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
