#include "proxy/auth/route.h"

#include "base/text.h"
#include "proxy/snapshot/logins.h"
#include "proxy/token/startup.h"

#include <time.h>

static void put_parameter(Buf *packet, const char *name, const char *value) {
    wire_put_text(packet, name);
    wire_put_text(packet, value);
}

static bool make_packet(Login *login, const Snapshot *snapshot, Error *error) {
    Buf *packet = &login->packet;
    size_t begun = wire_begin(packet, 0);
    wire_put32(packet, WIRE_VERSION);
    put_parameter(packet, "user", login->credentials.role);
    put_parameter(packet, "database", login->connection->backend->database);
    const char *name, *value;
    for (Reader reader = login_parameters(login); login_next_parameter(&reader, &name, &value);) {
        if (text_among(name, "user database") || login_is_extension(name))
            continue;
        if (!rewriter_check_startup(snapshot->rewriter, login->connection->user, name, value,
                                    error))
            return false;
        put_parameter(packet, name, value);
    }
    put_parameter(packet, "standard_conforming_strings", "on");
    buf_add_char(packet, '\0');
    wire_end(packet, begun);
    return true;
}

static void choose_role(Login *login, const DatabaseSettings *settings) {
    Connection *connection = login->connection;
    const Backend *backend = connection->backend;
    login->credentials.role = connection->user;
    if (!login->config->users)
        return;
    login->credentials.role = settings->login_user ?: backend->user ?: connection->user;
    login->credentials.password =
        settings->login_user ? settings->login_password : backend->password;
}

static bool find_database(Login *login, Error *error) {
    Connection *connection = login->connection;
    const char *name = login_parameter(login, "database");
    name = name[0] ? name : connection->user;
    connection->database = registry_database(login->registry, name);
    if (!connection->database)
        return error_set(error, "3D000", "pgweir: database \"%s\" is not served here", name);
    login->snapshot = database_snapshot(connection->database);
    if (!login->snapshot)
        return error_set(error, "57P03", "pgweir: database \"%s\" is not ready yet", name);
    const Served *served = login->snapshot->served;
    if (served->settings->users.count &&
        vec_find_text(served->settings->users, connection->user) < 0)
        return error_set(error, "28000", "pgweir: user \"%s\" may not use database \"%s\"",
                         connection->user, name);
    if (!logins_check_spelling(login->snapshot, connection->user, error))
        return false;
    connection->backend = backend_retain(served->backend);
    choose_role(login, served->settings);
    return true;
}

// Takes the token out of the parameters, so that the backend does not get it, and verifies it.
static bool take_token(Login *login, Error *error) {
    Buf text = {0};
    token_startup_extract(&login->parameters, &text);
    if (text.length)
        login->token = jwt_cache_verify(login->tokens, login->snapshot->config->token_keys,
                                        text.data, text.length, time(NULL), error);
    buf_free(&text);
    return !error_is_set(error);
}

bool route_choose(Login *login) {
    Connection *connection = login->connection;
    Error error = {0};
    if (!find_database(login, &error) || !take_token(login, &error) ||
        !make_packet(login, login->snapshot, &error))
        return connection_fail_with(connection, &error);
    connection->session = connection->backend->portable
                              ? session_new_with_path(catalog_search_path(login->snapshot->catalog))
                              : session_new();
    const char *name, *value;
    for (Reader reader = login_parameters(login); login_next_parameter(&reader, &name, &value);)
        rewriter_note_setting(connection->session, name, value);
    login_set_stage(login, LOGIN_CONNECT);
    return true;
}
