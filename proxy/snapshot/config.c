#include "proxy/snapshot/config.h"

#include "base/file.h"
#include "base/memory.h"
#include "base/text.h"
#include "proxy/net/address.h"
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

static bool read_whole(Arena *arena, const char *path, const char **text, Error *error) {
    Buf content = {0};
    bool read = file_read_text(path, &content, error);
    *text = buf_finish(&content, arena);
    return read;
}

static bool fill_console(Config *config, Error *error) {
    const Settings *settings = config->settings;
    Arena *arena = &config->arena;
    VEC_EACH (const char, name, settings->approvers)
        if (!map_get(&config->users->secrets, name))
            return error_set(error, SQLSTATE_CONFIG, "the approver \"%s\" is not in %s", name,
                             settings->auth_file);
    if (config->tls)
        return read_whole(arena, settings->tls_certificate, &config->console_certificate, error) &&
               read_whole(arena, settings->tls_key, &config->console_key, error);
    Vec addresses = {0};
    if (!address_resolve(arena, settings->console_listen, &addresses, error))
        return false;
    VEC_EACH (const Address, address, addresses)
        if (!address_is_local(address))
            return error_set(error, SQLSTATE_CONFIG,
                             "console_listen is not on loopback, so it needs TLS: set "
                             "tls_certificate and tls_key");
    return true;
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
    if (settings->console_listen && !fill_console(config, error))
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
