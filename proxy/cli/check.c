// Builds a snapshot of each database, as `pgweir serve` would, and prints its errors or warnings.
#include "proxy/cli/check.h"

#include "proxy/net/address.h"
#include "proxy/snapshot/snapshot.h"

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

static bool check_served(Config *config, const Served *served) {
    Error error = {0};
    Snapshot *snapshot = snapshot_build(config, served, NULL, &error);
    if (!snapshot) {
        if (config->databases.count > 1)
            error_prefix(&error, "database \"%s\": ", served->name);
        cli_fail(&error);
        return false;
    }
    Arena arena = {0};
    Vec warnings = snapshot_warnings(&arena, snapshot);
    VEC_EACH (char, warning, warnings)
        printf("warning: %s\n", warning);
    size_t count = library_count(served->library);
    printf("database \"%s\": ok, %zu %s, %d %s\n", served->name, count,
           count == 1 ? "policy" : "policies", warnings.count,
           warnings.count == 1 ? "warning" : "warnings");
    arena_free(&arena);
    snapshot_release(snapshot);
    return true;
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
        ok &= check_served(config, served);
    config_release(config);
    return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}
