// Builds a snapshot of each database, as `pgweir serve` would, and prints its errors, or its tables
// and warnings.
#include "proxy/cli/check.h"

#include "proxy/net/address.h"
#include "proxy/snapshot/logins.h"

#include <stdlib.h>

static bool check_addresses(const Settings *settings, Error *error) {
    Arena arena = {0};
    Vec addresses = {0};
    VEC_EACH (char, text, settings->listen)
        address_resolve(&arena, text, &addresses, error);
    if (settings->metrics_listen)
        address_resolve(&arena, settings->metrics_listen, &addresses, error);
    arena_free(&arena);
    return !error_is_set(error);
}

static void check_state(Arena *arena, const Snapshot *snapshot, Vec *warnings) {
    const Config *config = snapshot->config;
    StoreCall call = store_call(config->store, arena, config->settings->state_timeout);
    if (policy_set_state_needs(snapshot->policies).any && !store_inspect(&call))
        vec_push(arena, warnings, arena_strdup(arena, call.error.message));
}

static void check_default_deny(Arena *arena, const DatabaseSettings *settings, Vec *warnings) {
    if (settings->observe && settings->ungoverned == UNGOVERNED_REFUSE)
        vec_push(arena, warnings,
                 "with observe = on, ungoverned = refuse is neither enforced nor reported; check "
                 "with observe = off to see which tables it closes");
}

// Prints what the policies cover, and the warnings. Returns the number of those.
static int print_findings(const Snapshot *snapshot) {
    Arena arena = {0};
    Vec tables = rewriter_coverage(&arena, snapshot->rewriter);
    Vec unchecked = logins_unchecked(&arena, snapshot);
    Vec warnings = snapshot_warnings(&arena, snapshot);
    vec_extend(&arena, &warnings, logins_missing(&arena, snapshot));
    check_state(&arena, snapshot, &warnings);
    check_default_deny(&arena, snapshot->served->settings, &warnings);
    VEC_EACH (const char, line, tables)
        puts(line);
    VEC_EACH (const char, login, unchecked)
        printf("unchecked: login %s, which no policy binds\n", login);
    VEC_EACH (const char, warning, warnings)
        printf("warning: %s\n", warning);
    arena_free(&arena);
    return warnings.count;
}

static bool check_served(Config *config, const Served *served, bool strict) {
    Error error = {0};
    Snapshot *snapshot = snapshot_build(config, served, NULL, &error);
    if (!snapshot) {
        if (config->databases.count > 1)
            error_prefix(&error, "database \"%s\": ", served->name);
        cli_fail(&error);
        return false;
    }
    int warnings = print_findings(snapshot);
    bool ok = !strict || warnings == 0;
    size_t count = library_count(served->library);
    printf("database \"%s\": %s, %zu %s, %d %s\n", served->name, ok ? "ok" : "fails --strict",
           count, count == 1 ? "policy" : "policies", warnings,
           warnings == 1 ? "warning" : "warnings");
    snapshot_release(snapshot);
    return ok;
}

int check_command(const Arguments *arguments) {
    Error error = {0};
    Config *config = config_load(&arguments->source, NULL, &error);
    if (!config || !check_addresses(config->settings, &error)) {
        config_release(config);
        return cli_fail(&error);
    }
    bool ok = true;
    VEC_EACH (Served, served, config->databases)
        ok &= check_served(config, served, arguments->strict);
    config_release(config);
    return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}
