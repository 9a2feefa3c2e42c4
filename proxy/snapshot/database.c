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
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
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

// One look at the catalog.
typedef struct Look {
    Arena arena;
    Vec names; // of text; none if it is at the whole catalog
    bool succeeded;
} Look;

static void follow_schema(Database *database, Look *look) {
    Error error = {0};
    pthread_mutex_lock(&database->building);
    Snapshot *old = database->snapshot; // only the holder of `building` changes it
    const Served *served = config_served(database->config, database->name);
    Snapshot *snapshot =
        old && look->names.count ? snapshot_update(old, look->names, &error) : NULL;
    if (!snapshot && !error_is_set(&error)) {
        look->names = (Vec){0};
        snapshot = snapshot_build(database->config, served, old, &error);
    }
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
    look->succeeded = !error_is_set(&error);
}

// Answers the requests that came before the look began, as far as it covers them. A failure answers
// all, which would otherwise wait for the same backend a second time. The caller holds `lock`.
static void finish_refreshes(Database *database, const Look *look) {
    JobList kept = {0};
    for (Job *job; (job = job_pop(&database->refreshes));) {
        Refresh *refresh = (Refresh *)job;
        refresh->succeeded = look->succeeded;
        refresh->only_names = look->names.count > 0;
        if (look->succeeded &&
            (refresh->check > database->checks || (refresh->only_names && !refresh->names.count)))
            job_push(&kept, job);
        else
            job_finish(job);
    }
    database->refreshes = kept;
}

// Sleeps until `due`, in milliseconds, or until a look is requested. Returns false once the
// database is retired. The caller holds `lock`.
static bool wait_for_check(Database *database, int64_t due) {
    struct timespec until = {due / 1000, due % 1000 * 1000000};
    while (!database->retired && !database->refreshes.first)
        if (pthread_cond_clockwait(&database->wake, &database->lock, CLOCK_MONOTONIC, &until))
            break;
    return !database->retired;
}

// Gives the look the names that are waited for, since a look at those is quick. Returns whether a
// request is for the whole catalog. The caller holds `lock`.
static bool gather_names(const Database *database, Look *look) {
    bool wants_whole = false;
    for (const Job *job = database->refreshes.first; job; job = job->next) {
        const Refresh *refresh = (const Refresh *)job;
        wants_whole |= !refresh->names.count;
        VEC_EACH (const char, name, refresh->names)
            vec_push(&look->arena, &look->names, arena_strdup(&look->arena, name));
    }
    return wants_whole;
}

// Makes the look. The caller holds `lock`, which is released meanwhile. Returns how long it took.
static int64_t make_look(Database *database, Look *look) {
    database->checks++;
    pthread_mutex_unlock(&database->lock);
    int64_t began = milliseconds();
    database->looking_since = began;
    follow_schema(database, look);
    database->looking_since = 0;
    pthread_mutex_lock(&database->lock);
    finish_refreshes(database, look);
    return milliseconds() - began;
}

// After a look at the whole catalog it rests for at least as long as that took, so that a big
// catalog cannot keep a core busy. Looks at names put the next one off by one look at most.
static void *watch(void *data) {
    Database *database = data;
    pthread_mutex_lock(&database->lock);
    int64_t ended = milliseconds(), took = 0;
    for (bool put_off = false;;) {
        int64_t rest = took > database->interval ? took : database->interval;
        int64_t due = ended + (database->up ? rest : RETRY_MS);
        if (!wait_for_check(database, due))
            break;
        Look look = {0};
        bool whole_is_wanted = !put_off && (gather_names(database, &look) || milliseconds() >= due);
        int64_t spent = make_look(database, &look);
        put_off = whole_is_wanted && look.names.count;
        if (!look.names.count) {
            ended = milliseconds();
            took = spent;
        }
        arena_free(&look.arena);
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
    finish_refreshes(database, &(Look){0});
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
