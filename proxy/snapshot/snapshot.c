#include "proxy/snapshot/snapshot.h"

#include "base/memory.h"

#include <stdlib.h>

static _Atomic uint64_t last_id;

static bool describe_on_backend(void *data, Arena *arena, const char *sql, Vec *types,
                                Error *error) {
    const Snapshot *snapshot = data;
    Backend *backend = snapshot->served->backend;
    return backend->driver->describe(backend, snapshot->catalog, arena, sql, types, error);
}

static bool select_on_backend(void *data, Arena *arena, const char *sql, Vec *values,
                              Error *error) {
    Backend *backend = ((const Snapshot *)data)->served->backend;
    return backend->driver->select(backend, arena, sql, values, error);
}

static const Rewriter *new_rewriter(Snapshot *snapshot) {
    const DatabaseSettings *settings = snapshot->served->settings;
    RewriterOptions options = {
        .enforce = {.strategy = (Strategy)settings->strategy,
                    .shortcut_rows = (double)settings->shortcut_rows,
                    .max_assignments = (int)settings->max_assignments,
                    .portable = snapshot->served->backend->portable},
        .relayed_dialect = snapshot->served->backend->relayed_dialect,
        .allow_functions = settings->allow_functions,
        .allow_relations = settings->allow_relations,
        .refuse_ungoverned = settings->ungoverned == UNGOVERNED_REFUSE && !settings->observe,
        .max_rewritten_bytes = (size_t)snapshot->config->settings->max_rewritten_bytes};
    return rewriter_new(&snapshot->arena, snapshot->catalog, snapshot->policies, &options);
}

static bool fill(Snapshot *snapshot, const Snapshot *previous, Error *error) {
    const Served *served = snapshot->served;
    const BackendDriver *driver = served->backend->driver;
    snapshot->catalog = driver->read_catalog(served->backend, &snapshot->arena, error);
    if (!snapshot->catalog)
        return false;
    CheckInput input = {
        .library = served->library,
        .catalog = snapshot->catalog,
        .describer = {describe_on_backend, snapshot, driver->select ? select_on_backend : NULL},
        .llm_function = served->settings->llm_function,
        .has_token_key = snapshot->config->token_keys->keys.count > 0,
        .observe_all = served->settings->observe,
        .previous = previous ? previous->policies : NULL};
    snapshot->policies = check_policies(&input, error);
    if (!snapshot->policies)
        return false;
    snapshot->rewriter = new_rewriter(snapshot);
    snapshot->id = ++last_id;
    return true;
}

// The fingerprint is taken first, so a change that is made during the read shows in the next one.
Snapshot *snapshot_build(Config *config, const Served *served, Snapshot *previous, Error *error) {
    uint64_t fingerprint;
    served->backend->timeouts =
        (Timeouts){config->settings->backend_timeout, config->settings->catalog_timeout};
    if (!served->backend->driver->fingerprint(served->backend, &fingerprint, error))
        return NULL;
    if (previous && previous->fingerprint == fingerprint && !catalog_has_gaps(previous->catalog))
        return snapshot_retain(previous);
    Snapshot *snapshot = memory_alloc(sizeof *snapshot);
    snapshot->references = 1;
    snapshot->fingerprint = fingerprint;
    snapshot->config = config_retain(config);
    snapshot->served = served;
    if (fill(snapshot, previous, error))
        return snapshot;
    snapshot_release(snapshot);
    return NULL;
}

Snapshot *snapshot_retain(Snapshot *snapshot) {
    snapshot->references++;
    return snapshot;
}

void snapshot_release(Snapshot *snapshot) {
    if (!snapshot || --snapshot->references > 0)
        return;
    policy_set_free(snapshot->policies);
    arena_free(&snapshot->arena);
    config_release(snapshot->config);
    free(snapshot);
}

Vec snapshot_warnings(Arena *arena, const Snapshot *snapshot) {
    Vec warnings = vec_copy(arena, policy_set_warnings(snapshot->policies));
    vec_extend(arena, &warnings, rewriter_warnings(arena, snapshot->rewriter));
    Backend *backend = snapshot->served->backend;
    Error error = {0};
    if (backend->driver->select &&
        !backend->driver->select(backend, arena, rewriter_warnings_query(arena, snapshot->rewriter),
                                 &warnings, &error))
        vec_push(
            arena, &warnings,
            arena_printf(arena, "triggers, keys and grants were not checked: %s", error.message));
    return warnings;
}
