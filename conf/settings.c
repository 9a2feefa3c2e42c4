// Applies the defaults, the file, the variables and the flags in turn, and checks that the
// resulting settings fit together.
#include "conf/settings.h"

#include "base/file.h"
#include "base/log.h"
#include "base/text.h"
#include "conf/keys.h"
#include "conf/sections.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define PREFIX "PGWEIR_"
#define STATE_FILE "pgweir.state"

// One source of values. A later layer replaces what an earlier one said of a key.
typedef struct Layer {
    Vec values;         // of SettingValue
    const char *folder; // for relative paths, or NULL
} Layer;

static const char *variable_name(Arena *arena, const char *database, const char *key) {
    char *name = database ? arena_printf(arena, PREFIX "DATABASE_%s_%s", database, key)
                          : arena_printf(arena, PREFIX "%s", key);
    for (char *c = name; *c; c++)
        *c = (char)(isalnum((unsigned char)*c) ? toupper((unsigned char)*c) : '_');
    return name;
}

static void add_value(Arena *arena, Layer *layer, SettingValue value) {
    vec_push(arena, &layer->values, arena_copy(arena, &value, sizeof value));
}

// An empty variable counts as unset, because Compose files and shells often pass an unset one as
// empty.
static Layer environment_layer(Arena *arena, const char *database) {
    Layer layer = {0};
    for (const SettingKey *key = keys_table; key->name; key++) {
        const char *name = variable_name(arena, database, key->name), *value = getenv(name);
        if (value && value[0])
            add_value(arena, &layer, (SettingValue){key->name, value, name});
    }
    return layer;
}

// Warns of a PGWEIR_* variable whose name is close to that of a setting. Other unknown names are
// ignored, because orchestrators set variables such as PGWEIR_PORT by themselves.
static void warn_of_misspelled_variables(Arena *arena) {
    for (char **each = environ; *each; each++) {
        if (!text_starts_with(*each, PREFIX) || text_starts_with(*each, PREFIX "CONFIG="))
            continue;
        const char *name = arena_strndup(arena, *each, strcspn(*each, "="));
        Error error = {0};
        if (!keys_find(name + strlen(PREFIX), &error) && error.hint[0])
            log_warning("%s is not a setting. %s", name, error.hint);
    }
}

static Layer flag_layer(Arena *arena, Vec flags) {
    Layer layer = {0};
    VEC_EACH (Flag, flag, flags)
        add_value(arena, &layer,
                  (SettingValue){flag->key, flag->value, arena_printf(arena, "--%s", flag->key)});
    return layer;
}

// `settings` is NULL for a layer that describes one database.
static bool apply_value(Arena *arena, const Layer *layer, const SettingValue *value, Vec *seen,
                        Settings *settings, DatabaseSettings *database, Error *error) {
    const SettingKey *key = keys_find(value->key, error);
    if (!key)
        return false;
    void *target = key->scope == KEY_SERVER ? (void *)settings : (void *)database;
    if (!target)
        return error_set(error, SQLSTATE_CONFIG, "%s belongs under [pgweir]", key->name);
    bool repeated = vec_has(*seen, key);
    if (repeated && !keys_is_list(key))
        return error_set(error, SQLSTATE_CONFIG, "%s is set twice", key->name);
    if (!repeated && keys_is_list(key))
        *(Vec *)((char *)target + key->offset) = (Vec){0};
    vec_push(arena, seen, key);
    if (text_equal(key->name, "backend"))
        database->backend_place = value->place;
    return keys_store(arena, key, target, value->value, layer->folder, error);
}

static bool apply(Arena *arena, Layer layer, Settings *settings, DatabaseSettings *database,
                  Error *error) {
    Vec seen = {0};
    VEC_EACH (SettingValue, value, layer.values)
        if (!apply_value(arena, &layer, value, &seen, settings, database, error))
            return error_prefix(error, "%s: ", value->place);
    // A database without a list admits everyone, which is the opposite of what an empty one says.
    VEC_EACH (SettingValue, value, layer.values)
        if (strcasecmp(value->key, "users") == 0 && !database->users.count) {
            error_set(error, SQLSTATE_CONFIG, "%s: users is empty", value->place);
            return error_hint(error, "Name the users, or leave the setting out to admit everyone.");
        }
    return true;
}

static Layer default_layer(Arena *arena) {
    Layer layer = {0};
    for (const SettingKey *key = keys_table; key->name; key++)
        if (key->fallback)
            add_value(arena, &layer, (SettingValue){key->name, key->fallback, "the default"});
    return layer;
}

static bool read_secret(Arena *arena, const char *key, const char *path, const char **secret,
                        Error *error) {
    Buf text = {0};
    if (!path)
        return true;
    if (*secret)
        return error_set(error, SQLSTATE_CONFIG, "set %s or %s_file, not both", key, key);
    if (!file_read_text(path, &text, error))
        return false;
    *secret = arena_strndup(arena, buf_text(&text), strcspn(buf_text(&text), "\n"));
    buf_free(&text);
    return (*secret)[0] || error_set(error, SQLSTATE_CONFIG, "%s: its first line is empty", path);
}

static bool add_database(Arena *arena, Settings *settings, DatabaseSettings *database,
                         Error *error) {
    vec_push(arena, &settings->databases, database);
    if (!database->backend) {
        error_set(error, SQLSTATE_CONFIG, "no backend is set");
        return error_hint(error, "Give --backend URL, or a settings file with -c FILE.");
    }
    if (!database->policy.count) {
        error_set(error, SQLSTATE_CONFIG, "no policy is set");
        return error_hint(error, "Give --policy PATH, or \"policy = PATH\" in the settings file.");
    }
    if (database->login_user && !settings->auth_file)
        return error_set(error, SQLSTATE_CONFIG, "login_user needs auth_file");
    if (!database->login_user && (database->login_password || database->login_password_file))
        return error_set(error, SQLSTATE_CONFIG, "login_password needs login_user");
    return read_secret(arena, "backend_password", database->backend_password_file,
                       &database->backend_password, error) &&
           read_secret(arena, "login_password", database->login_password_file,
                       &database->login_password, error);
}

// Adds the database of a [database NAME] section. It inherits the values under [pgweir], except for
// those that name a backend or a login. The policies under [pgweir] apply in addition to its own.
static bool add_section(Arena *arena, Settings *settings, const DatabaseSettings *common,
                        const SettingSection *section, const char *folder, Error *error) {
    DatabaseSettings *database = arena_copy(arena, common, sizeof *common);
    for (const SettingKey *key = keys_table; key->name; key++)
        if (key->scope == KEY_BACKEND)
            keys_store(arena, key, database, "", NULL, error);
    database->name = section->database;
    database->policy = (Vec){0};
    if (!apply(arena, (Layer){section->values, folder}, NULL, database, error) ||
        !apply(arena, environment_layer(arena, section->database), NULL, database, error))
        return false;
    Vec own = database->policy;
    database->policy = vec_copy(arena, common->policy);
    vec_extend(arena, &database->policy, own);
    return add_database(arena, settings, database, error) ||
           error_prefix(error, "%s: ", section->place);
}

static Settings *load(Arena *arena, const SettingsSource *source, bool databases, Error *error) {
    Settings *settings = ARENA_NEW(arena, Settings);
    DatabaseSettings *common = ARENA_NEW(arena, DatabaseSettings);
    const char *file = source->file ? source->file : getenv(PREFIX "CONFIG");
    const char *slash = file ? strrchr(file, '/') : NULL;
    const char *folder = slash ? arena_strndup(arena, file, (size_t)(slash - file)) : NULL;
    Sections ini = {0};
    if (file && file[0] && !sections_read(arena, file, &ini, error))
        return NULL;
    warn_of_misspelled_variables(arena);
    Layer layers[] = {default_layer(arena),
                      {ini.common.values, folder},
                      environment_layer(arena, NULL),
                      flag_layer(arena, source->flags)};
    for (size_t i = 0; i < COUNT_OF(layers); i++)
        if (!apply(arena, layers[i], settings, common, error))
            return NULL;
    if (!settings->state)
        settings->state = folder ? arena_printf(arena, "%s/" STATE_FILE, folder) : STATE_FILE;
    if (!databases)
        return settings;
    VEC_EACH (SettingSection, section, ini.databases)
        if (!add_section(arena, settings, common, section, folder, error))
            return NULL;
    if ((common->backend || !ini.databases.count) && !add_database(arena, settings, common, error))
        return NULL;
    if (!settings->tls_certificate != !settings->tls_key)
        error_set(error, SQLSTATE_CONFIG, "tls_certificate and tls_key must be set together");
    if (settings->tls_mode == TLS_REQUIRED && !settings->tls_certificate)
        error_set(error, SQLSTATE_CONFIG,
                  "tls_mode is \"required\", but there is no tls_certificate");
    if (settings->ticket_webhook && !text_starts_with(settings->ticket_webhook, "http://") &&
        !text_starts_with(settings->ticket_webhook, "https://"))
        error_set(error, SQLSTATE_CONFIG, "ticket_webhook must start with http:// or https://");
    if (settings->console_listen && (!settings->auth_file || !settings->approvers.count))
        error_set(error, SQLSTATE_CONFIG, "console_listen needs auth_file and approvers");
    if (!settings->listen.count)
        error_set(error, SQLSTATE_CONFIG, "listen is empty");
    return error_is_set(error) ? NULL : settings;
}

Settings *settings_load(Arena *arena, const SettingsSource *source, Error *error) {
    return load(arena, source, true, error);
}

Settings *settings_load_without_databases(Arena *arena, const SettingsSource *source,
                                          Error *error) {
    return load(arena, source, false, error);
}
