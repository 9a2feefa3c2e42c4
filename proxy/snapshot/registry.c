#include "proxy/snapshot/registry.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"

#include <stdlib.h>

enum {
    SLICE_MS = 100 // between looks at whether the process is stopping
};

static int count_of(const Config *config) {
    return config ? config->databases.count : 0;
}

Config *registry_config(Registry *registry) {
    pthread_mutex_lock(&registry->lock);
    Config *config = registry->config ? config_retain(registry->config) : NULL;
    pthread_mutex_unlock(&registry->lock);
    return config;
}

Database *registry_database(Registry *registry, const char *name) {
    Database *found = NULL;
    pthread_mutex_lock(&registry->lock);
    for (int i = 0; !found && i < count_of(registry->config); i++)
        if (text_equal(registry->databases[i]->name, name))
            found = database_retain(registry->databases[i]);
    pthread_mutex_unlock(&registry->lock);
    return found;
}

// The Database that serves this name, or a new one if the name leads to another backend than
// before. The old backend's clients must not have their statements rewritten against the new one's
// catalog.
static Database *database_for(Registry *registry, const Served *served) {
    Database *database = registry_database(registry, served->name);
    if (database && text_equal(database->place, served->backend->place))
        return database;
    database_release(database);
    return database_new(served);
}

// Builds one database's snapshot. If a database that has never been reached is down, the load goes
// on, and `down` gets the cause. Any other failure sets `error`, and returns false.
static bool build(Database *database, Config *config, const Served *served, Snapshot **snapshot,
                  Error *down, Error *error) {
    Error problem = {0};
    if (served->backend->driver->reload)
        served->backend->driver->reload(served->backend);
    *snapshot = snapshot_reload(config, served, database->snapshot, &problem);
    if (*snapshot)
        return true;
    if (config->databases.count > 1)
        error_prefix(&problem, "database \"%s\": ", served->name);
    bool may_wait = !database->snapshot && text_starts_with(problem.sqlstate, "08");
    *(may_wait ? down : error) = problem;
    return may_wait;
}

static bool build_all(Database **databases, Config *config, Snapshot **snapshots, Error *error) {
    Error down = {0};
    bool some = false;
    VEC_EACH (Served, served, config->databases) {
        if (!build(databases[served_at], config, served, &snapshots[served_at], &down, error))
            return false;
        some |= snapshots[served_at] != NULL;
    }
    if (!some)
        *error = down;
    return some;
}

static void log_warnings(const Snapshot *snapshot) {
    Vec warnings = snapshot ? policy_set_warnings(snapshot->policies) : (Vec){0};
    VEC_EACH (char, warning, warnings)
        log_warning("%s", warning);
}

static void replace(Registry *registry, Config *config, Database **databases) {
    pthread_mutex_lock(&registry->lock);
    Config *old_config = registry->config;
    Database **old = registry->databases;
    registry->config = config;
    registry->databases = databases;
    pthread_mutex_unlock(&registry->lock);
    for (int i = 0; i < count_of(old_config); i++) {
        Database *current = registry_database(registry, old[i]->name);
        if (current != old[i])
            database_retire(old[i]);
        database_release(current);
        database_release(old[i]);
    }
    free(old);
    config_release(old_config);
}

static void unlock_databases(Registry *registry, int count) {
    for (int i = 0; i < count; i++)
        pthread_mutex_unlock(&registry->databases[i]->building);
}

// Waits for the database's own look at the catalog to end, but not past catalog_timeout.
static bool lock_database(Database *database) {
    for (int64_t waited = 0; waited < database->timeout && !driver_stopping; waited += SLICE_MS) {
        struct timespec until;
        clock_gettime(CLOCK_REALTIME, &until);
        int64_t nanoseconds = until.tv_nsec + SLICE_MS * INT64_C(1000000);
        until =
            (struct timespec){until.tv_sec + nanoseconds / 1000000000, nanoseconds % 1000000000};
        if (pthread_mutex_timedlock(&database->building, &until) == 0)
            return true;
    }
    return false;
}

// Locks `building` in each database that is being served, or in none. New ones need no lock, since
// they have no thread yet.
static bool lock_databases(Registry *registry, Error *error) {
    for (int i = 0; i < count_of(registry->config); i++) {
        if (lock_database(registry->databases[i]))
            continue;
        unlock_databases(registry, i);
        return error_set(error, "08006",
                         "database \"%s\": the backend did not answer within catalog_timeout",
                         registry->databases[i]->name);
    }
    return true;
}

bool registry_load(Registry *registry, Config *config, Error *error) {
    if (!lock_databases(registry, error))
        return false;
    int count = count_of(config);
    Database **databases = memory_alloc((size_t)count * sizeof *databases);
    Snapshot **snapshots = memory_alloc((size_t)count * sizeof *snapshots);
    VEC_EACH (Served, served, config->databases)
        databases[served_at] = database_for(registry, served);
    bool ok = build_all(databases, config, snapshots, error);
    for (int i = 0; ok && i < count; i++) {
        log_warnings(snapshots[i]);
        database_install(databases[i], config, snapshots[i]);
    }
    unlock_databases(registry, count_of(registry->config));
    for (int i = 0; i < count; i++) {
        if (!ok) {
            snapshot_release(snapshots[i]);
            database_release(databases[i]);
        } else if (!database_watch(databases[i])) {
            abort(); // its catalog would silently fall behind
        }
    }
    if (ok)
        replace(registry, config_retain(config), databases);
    else
        free(databases);
    free(snapshots);
    return ok;
}

void registry_close(Registry *registry) {
    replace(registry, NULL, NULL);
}
