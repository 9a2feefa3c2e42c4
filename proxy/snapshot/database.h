// A database that is being served: its current snapshot, and a thread that builds a new one when
// the schema changes. It outlives a reload if its name still leads to the same backend.
#pragma once

#include "base/job.h"
#include "proxy/snapshot/snapshot.h"

// The id of the snapshot of a database that is no longer served.
#define DATABASE_RETIRED UINT64_MAX

// A request to compare the catalog with the backend's now, without waiting for catalog_interval.
typedef struct Refresh {
    Job job;
    Vec names; // of text; if there are any, it is enough to compare what has these names
    bool succeeded;
    bool only_names; // no more than that was compared
    uint64_t check;  // the number of the first check that can answer it
} Refresh;

typedef struct Database {
    atomic_int references;
    _Atomic uint64_t snapshot_id;  // 0 until the backend has been reached
    atomic_bool up;                // the last look at the catalog succeeded
    _Atomic int64_t timeout;       // catalog_timeout
    _Atomic int64_t looking_since; // when the look that is under way began, or 0
    char *name, *place;

    // Whoever holds this may use the backend's driver, and install a snapshot.
    pthread_mutex_t building;
    Config *config;
    char *problem; // the last that was logged

    pthread_mutex_t lock; // for the rest
    pthread_cond_t wake;
    Snapshot *snapshot;
    JobList refreshes; // until they are answered or withdrawn
    uint64_t checks;   // how many have begun
    int64_t interval;
    bool retired, watched;
    pthread_t watcher;
} Database;

Database *database_new(const Served *served);
// Puts a configuration and a snapshot in force. The caller holds `building`. It takes over
// `snapshot`, which may be NULL if the backend has never been reached.
void database_install(Database *database, Config *config, Snapshot *snapshot);
// Starts its thread, unless that is running.
bool database_watch(Database *database);
// Stops serving it, and waits a moment for its thread, which otherwise ends on its own. Each client
// is closed at its next statement.
void database_retire(Database *database);
Database *database_retain(Database *database);
// NULL is allowed.
void database_release(Database *database);

// Whether the last look at the catalog succeeded, and no later one is overdue.
bool database_is_up(const Database *database);

// The caller releases it. NULL if the backend has not been reached yet.
Snapshot *database_snapshot(Database *database);
// Has the catalog compared with the backend's, in a read that starts after this call, and then
// finishes the job of `refresh`.
void database_refresh(Database *database, Refresh *refresh);
// Takes the request back. Returns false if its job has been finished already.
bool database_withdraw(Database *database, Refresh *refresh);
