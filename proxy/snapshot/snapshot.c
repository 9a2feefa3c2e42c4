#include "proxy/snapshot/snapshot.h"

#include "base/log.h"
#include "base/memory.h"
#include "policy/view.h"
#include "rewriter/observe/concern.h"
#include "rewriter/observe/grants.h"
#include "sql/dialect/common/translation.h"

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

// If they cannot be read, no role counts as having any.
static const Grants *read_grants(Snapshot *snapshot) {
    Backend *backend = snapshot->served->backend;
    if (backend->portable || !view_observes(snapshot->policies))
        return NULL;
    Arena arena = {0};
    Error error = {0};
    Vec values = {0}, observed = concern_all(&arena, view_all_observed(&arena, snapshot->policies));
    const char *sql = grants_query(&arena, snapshot->catalog, observed);
    if (sql && !backend->driver->select(backend, &arena, sql, &values, &error))
        log_warning("cannot read the grants that observed policies need: %s", error.message);
    const Grants *grants = grants_new(&snapshot->arena, error_is_set(&error) ? (Vec){0} : values);
    arena_free(&arena);
    return grants;
}

static const Rewriter *new_rewriter(Snapshot *snapshot) {
    const DatabaseSettings *settings = snapshot->served->settings;
    const Dialect *dialect = snapshot->served->backend->dialect;
    RewriterOptions options = {
        .enforce = {.strategy = (Strategy)settings->strategy,
                    .shortcut_rows = (double)settings->shortcut_rows,
                    .max_assignments = (int)settings->max_assignments,
                    .portable = snapshot->served->backend->portable,
                    .decorrelates = dialect && dialect->id == DIALECT_DUCKDB},
        .relayed_dialect = snapshot->served->backend->relayed_dialect,
        .dialect = dialect,
        .grants = read_grants(snapshot),
        .allow_functions = settings->allow_functions,
        .allow_relations = settings->allow_relations,
        .refuse_ungoverned = settings->ungoverned == UNGOVERNED_REFUSE && !settings->observe,
        .max_rewritten_bytes = (size_t)snapshot->config->settings->max_rewritten_bytes};
    return rewriter_new(&snapshot->arena, snapshot->catalog, snapshot->policies, &options);
}

static PolicySet *check(Snapshot *snapshot, const Snapshot *previous, Error *error) {
    const Served *served = snapshot->served;
    const BackendDriver *driver = served->backend->driver;
    Catalog *catalog =
        catalog_noting(&snapshot->arena, snapshot->catalog, &snapshot->checked_names);
    CheckInput input = {
        .library = served->library,
        .catalog = catalog,
        .describer = {describe_on_backend, snapshot, driver->select ? select_on_backend : NULL},
        .llm_function = served->settings->llm_function,
        .left_out = served->settings->left_out,
        .has_token_key = snapshot->config->token_keys->keys.count > 0,
        .previous = previous ? previous->policies : NULL};
    PolicySet *policies = check_policies(&input, error);
    catalog_stop_noting(catalog);
    return policies;
}

// A check reaches a relation by its name, or by a link from one that it has named. In that case the
// named one is read again with it. It also has the backend list the simple composite types.
static bool was_any_checked(const Snapshot *snapshot, Vec relations) {
    const Map *names = &(snapshot->basis ?: snapshot)->checked_names;
    VEC_EACH (const Relation, relation, relations)
        if (relation->kind == RELATION_COMPOSITE || map_get(names, relation->name))
            return true;
    return false;
}

// Whether checking the policies against the updated catalog could only give the same again.
static bool may_keep_policies(Snapshot *previous, const Catalog *updated) {
    CatalogDifference difference = update_difference(updated);
    Vec named = policy_set_relations(previous->policies);
    VEC_EACH (const NamedRelation, relation, named)
        if (relation->broken)
            return false;
    return !difference.code && !difference.roles &&
           !was_any_checked(previous, difference.removed) &&
           !was_any_checked(previous, difference.added) &&
           check_grants_still_hold(previous->policies, difference.added,
                                   &(Describer){.select = select_on_backend, .data = previous});
}

// Makes a snapshot that takes over `copy`.
static Snapshot *assemble(Config *config, const Served *served, CatalogCopy copy,
                          Snapshot *previous, bool keeps_policies, Error *error) {
    Snapshot *snapshot = memory_alloc(sizeof *snapshot);
    snapshot->references = 1;
    snapshot->config = config_retain(config);
    snapshot->served = served;
    snapshot->copy = copy;
    snapshot->catalog = copy.catalog;
    if (keeps_policies)
        snapshot->basis = snapshot_retain(previous->basis ?: previous);
    snapshot->policies = keeps_policies ? previous->policies : check(snapshot, previous, error);
    if (!snapshot->policies) {
        snapshot_release(snapshot);
        return NULL;
    }
    snapshot->rewriter = new_rewriter(snapshot);
    snapshot->id = ++last_id;
    return snapshot;
}

static Snapshot *read_whole(Config *config, const Served *served, Snapshot *previous,
                            Error *error) {
    CatalogCopy copy = {0};
    if (catalog_copy_read(&copy, served->backend, error))
        return assemble(config, served, copy, previous, false, error);
    catalog_copy_free(&copy);
    return NULL;
}

static Snapshot *update(Snapshot *previous, const Vec *names, Error *error) {
    CatalogCopy copy = {0};
    CopyResult result =
        catalog_copy_update(&copy, &previous->copy, previous->served->backend, names, error);
    if (result != COPY_UPDATED)
        return result == COPY_UNCHANGED ? snapshot_retain(previous) : NULL;
    return assemble(previous->config, previous->served, copy, previous,
                    may_keep_policies(previous, copy.catalog), error);
}

Snapshot *snapshot_update(Snapshot *previous, Vec names, Error *error) {
    return update(previous, &names, error);
}

static bool take_fingerprint(const Config *config, Backend *backend, uint64_t *fingerprint,
                             Error *error) {
    backend->timeouts =
        (Timeouts){config->settings->backend_timeout, config->settings->catalog_timeout};
    return backend->driver->fingerprint(backend, fingerprint, error);
}

// The fingerprint is taken first, so a change that is made during the read shows in the next one.
// A table that was created meanwhile and is then dropped does not, which is why it is confirmed.
Snapshot *snapshot_build(Config *config, const Served *served, Snapshot *previous, Error *error) {
    uint64_t fingerprint;
    if (!take_fingerprint(config, served->backend, &fingerprint, error))
        return NULL;
    bool same =
        previous && previous->fingerprint == fingerprint && !catalog_has_gaps(previous->catalog);
    if (same && previous->confirmed)
        return snapshot_retain(previous);
    Snapshot *snapshot = previous ? update(previous, NULL, error) : NULL;
    if (!snapshot && !error_is_set(error))
        snapshot = same ? snapshot_retain(previous) : read_whole(config, served, previous, error);
    if (snapshot) {
        snapshot->fingerprint = fingerprint;
        snapshot->confirmed = snapshot == previous;
    }
    return snapshot;
}

Snapshot *snapshot_reload(Config *config, const Served *served, const Snapshot *old, Error *error) {
    uint64_t fingerprint;
    if (!take_fingerprint(config, served->backend, &fingerprint, error))
        return NULL;
    CatalogCopy copy = {0};
    bool reused = old && old->served->backend == served->backend &&
                  old->fingerprint == fingerprint &&
                  catalog_copy_reuse(&copy, &old->copy, served->backend, error);
    if (error_is_set(error))
        return NULL;
    Snapshot *snapshot = reused ? assemble(config, served, copy, NULL, false, error)
                                : read_whole(config, served, NULL, error);
    if (snapshot) {
        snapshot->fingerprint = fingerprint;
        snapshot->confirmed = reused;
    }
    return snapshot;
}

Snapshot *snapshot_retain(Snapshot *snapshot) {
    snapshot->references++;
    return snapshot;
}

void snapshot_release(Snapshot *snapshot) {
    if (!snapshot || --snapshot->references > 0)
        return;
    if (!snapshot->basis)
        policy_set_free(snapshot->policies);
    arena_free(&snapshot->arena);
    catalog_copy_free(&snapshot->copy);
    snapshot_release(snapshot->basis);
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
