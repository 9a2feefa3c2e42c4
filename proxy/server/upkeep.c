#include "proxy/server/upkeep.h"

#include "proxy/approval/events.h"
#include "proxy/state/open_write.h"
#include "proxy/state/tickets.h"

enum {
    NAP_MS = 250,
    VISIT_MS = 1000,
    PRUNE_MS = HISTORY_GRACE / 6,
};

typedef void DatabaseVisit(StoreCall *call, const Snapshot *snapshot);

// Visits each database whose policies need the state. Returns whether there is one.
static bool visit_databases(Registry *registry, DatabaseVisit *visit) {
    Config *config = registry_config(registry);
    Vec databases = config ? config->databases : (Vec){0};
    bool any = false;
    VEC_EACH (const Served, served, databases) {
        Database *database = registry_database(registry, served->name);
        Snapshot *snapshot = database ? database_snapshot(database) : NULL;
        if (snapshot && policy_set_state_needs(snapshot->policies).any) {
            Arena arena = {0};
            StoreCall call = store_call(snapshot->config->store, &arena,
                                        snapshot->config->settings->state_timeout);
            visit(&call, snapshot);
            arena_free(&arena);
            any = true;
        }
        snapshot_release(snapshot);
        database_release(database);
    }
    config_release(config);
    return any;
}

static void announce(StoreCall *call, const Snapshot *snapshot) {
    history_announce(call, snapshot->served->name,
                     policy_set_state_needs(snapshot->policies).horizon);
    store_report(call);
}

// Only a load lapses tickets. Otherwise two instances would lapse each other's for as long as their
// policies differ, as in a rolling update.
static void open_database(StoreCall *call, const Snapshot *snapshot) {
    announce(call, snapshot);
    if (!error_is_set(&call->error) &&
        !events_lapse_outdated(call, snapshot->served->name, snapshot->served->library))
        store_report(call);
}

void upkeep_open(Registry *registry) {
    visit_databases(registry, open_database);
}

// Runs every second.
static void tend(StoreCall *call, const Snapshot *snapshot) {
    if (!library_has_asks(snapshot->served->library))
        return;
    if (!events_collect_decisions(call, snapshot->served->name))
        store_report(call);
}

// Returns whether more is left to remove.
static bool prune(Registry *registry) {
    if (!visit_databases(registry, announce))
        return false;
    Config *config = registry_config(registry);
    Arena arena = {0};
    StoreCall call = store_call(config->store, &arena, config->settings->state_timeout);
    bool more = false;
    more = history_prune(&call, &more) && tickets_prune(&call) && more;
    store_report(&call);
    arena_free(&arena);
    config_release(config);
    return more;
}

static void *run(void *data) {
    Upkeep *upkeep = data;
    int64_t next_visit = 0, next_prune = store_clock() + VISIT_MS;
    while (!upkeep->stopping) {
        open_write_tend();
        if (store_clock() >= next_visit) {
            visit_databases(upkeep->registry, tend);
            next_visit = store_clock() + VISIT_MS;
        }
        if (store_clock() >= next_prune && !prune(upkeep->registry))
            next_prune = store_clock() + PRUNE_MS;
        open_write_await(NAP_MS);
    }
    open_write_tend();
    visit_databases(upkeep->registry, tend);
    return NULL;
}

bool upkeep_start(Upkeep *upkeep, Registry *registry) {
    upkeep->registry = registry;
    return upkeep->started = job_start_thread(&upkeep->thread, "state", run, upkeep);
}

void upkeep_stop(Upkeep *upkeep) {
    upkeep->stopping = true;
    open_write_wake();
    if (upkeep->started)
        pthread_join(upkeep->thread, NULL);
    open_write_free_all();
}
