#include "proxy/snapshot/config.h"

#include "base/memory.h"
#include "base/text.h"
#include "proxy/net/tls.h"

#include <openssl/ssl.h>
#include <stdlib.h>

static Backend *backend_for(const DatabaseSettings *settings, const Config *previous,
                            Error *error) {
    Vec databases = previous ? previous->databases : (Vec){0};
    VEC_EACH (Served, old, databases)
        if (text_equal(old->settings->name, settings->name) &&
            text_equal(old->settings->backend, settings->backend) &&
            text_equal(old->settings->backend_password, settings->backend_password))
            return backend_retain(old->backend);
    Backend *backend = backend_open(settings->backend, settings->backend_password, error);
    if (!backend)
        error_prefix(error, "%s: ", settings->backend_place);
    return backend;
}

static bool add_served(Config *config, const DatabaseSettings *settings, const Config *previous,
                       Error *error) {
    Backend *backend = backend_for(settings, previous, error);
    if (!backend)
        return settings->name && error_prefix(error, "database \"%s\": ", settings->name);
    Served *served = ARENA_NEW(&config->arena, Served);
    *served =
        (Served){settings->name ? settings->name : backend->database, settings, NULL, backend};
    bool taken = config_served(config, served->name) != NULL;
    vec_push(&config->arena, &config->databases, served);
    if (taken)
        return error_set(error, SQLSTATE_CONFIG, "two backends are named \"%s\"", served->name);
    served->library = library_read(settings->policy, settings->collapse, settings->observe, error);
    return served->library != NULL;
}

static bool fill(Config *config, const SettingsSource *source, const Config *previous,
                 Error *error) {
    const Settings *settings = config->settings = settings_load(&config->arena, source, error);
    if (!settings)
        return false;
    if (settings->auth_file &&
        !(config->users = users_read(&config->arena, settings->auth_file, error)))
        return false;
    if (settings->tls_certificate &&
        !(config->tls = tls_server_context(settings->tls_certificate, settings->tls_key, error)))
        return false;
    if (!(config->token_keys = jwt_keys_load(settings, error)))
        return false;
    config->store = previous && text_equal(previous->settings->state, settings->state)
                        ? store_retain(previous->store)
                        : store_new(settings->state, STORE_CREATE, error);
    if (!config->store)
        return false;
    VEC_EACH (DatabaseSettings, database, settings->databases)
        if (!add_served(config, database, previous, error))
            return false;
    return true;
}

Config *config_load(const SettingsSource *source, const Config *previous, Error *error) {
    Config *config = memory_alloc(sizeof *config);
    config->references = 1;
    if (fill(config, source, previous, error))
        return config;
    config_release(config);
    return NULL;
}

Config *config_retain(Config *config) {
    config->references++;
    return config;
}

void config_release(Config *config) {
    if (!config || --config->references > 0)
        return;
    VEC_EACH (Served, served, config->databases) {
        library_release(served->library);
        backend_release(served->backend);
    }
    jwt_keys_free(config->token_keys);
    store_release(config->store);
    SSL_CTX_free(config->tls);
    arena_free(&config->arena);
    free(config);
}

const Served *config_served(const Config *config, const char *name) {
    VEC_EACH (Served, served, config->databases)
        if (text_equal(served->name, name))
            return served;
    return NULL;
}

const Served *config_choose(const Config *config, const char *name, Error *error) {
    const Served *served = name                           ? config_served(config, name)
                           : config->databases.count == 1 ? config->databases.items[0]
                                                          : NULL;
    if (!served && name)
        error_set(error, SQLSTATE_CONFIG, "the settings have no database \"%s\"", name);
    else if (!served)
        error_set(error, SQLSTATE_CONFIG, "there are several databases; choose with --database");
    return served;
}
