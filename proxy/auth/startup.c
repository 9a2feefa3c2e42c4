#include "proxy/auth/startup.h"

#include "base/log.h"
#include "base/text.h"
#include "proxy/auth/login.h"
#include "proxy/net/tls.h"
#include "proxy/plan/planner.h"

#include <stdio.h>
#include <string.h>

#define EXTENSION_PREFIX "_pq_."

// Steps through names and values. False at the end.
static bool next_parameter(Reader *reader, const char **name, const char **value) {
    *name = wire_get_text(reader);
    *value = (*name)[0] ? wire_get_text(reader) : "";
    return (*name)[0] && !reader->failed;
}

static Reader parameters_of(const Login *login) {
    return (Reader){login->request.data, login->request.data + login->request.length, false};
}

// The last of that name, as the backend would take it, or "".
static const char *parameter(const Login *login, const char *wanted) {
    const char *found = "", *name, *value;
    for (Reader reader = parameters_of(login); next_parameter(&reader, &name, &value);)
        if (text_equal(name, wanted))
            found = value;
    return found;
}

// Both legs speak 3.0 with no extension, and a client that asks for more is told so.
static void negotiate(Client *client, uint32_t version) {
    Buf unknown = {0};
    uint32_t count = 0;
    const char *name, *value;
    for (Reader reader = parameters_of(client->login); next_parameter(&reader, &name, &value);)
        if (text_starts_with(name, EXTENSION_PREFIX) && ++count)
            wire_put_text(&unknown, name);
    if (count || version != WIRE_VERSION) {
        Buf *out = stream_output(&client->front);
        size_t begun = wire_begin(out, 'v');
        wire_put32(out, WIRE_VERSION);
        wire_put32(out, count);
        buf_add(out, unknown.data, unknown.length);
        wire_end(out, begun);
    }
    buf_free(&unknown);
}

static void put_parameter(Buf *packet, const char *name, const char *value) {
    wire_put_text(packet, name);
    wire_put_text(packet, value);
}

static bool make_packet(Client *client, const Snapshot *snapshot, Error *error) {
    Login *login = client->login;
    Buf *packet = &login->packet;
    size_t begun = wire_begin(packet, 0);
    wire_put32(packet, WIRE_VERSION);
    put_parameter(packet, "user", login->role);
    put_parameter(packet, "database", client->backend->database);
    const char *name, *value;
    for (Reader reader = parameters_of(login); next_parameter(&reader, &name, &value);) {
        if (text_among(name, "user database") || text_starts_with(name, EXTENSION_PREFIX))
            continue;
        if (!rewriter_check_startup(snapshot->rewriter, name, value, error))
            return false;
        put_parameter(packet, name, value);
    }
    put_parameter(packet, "standard_conforming_strings", "on");
    buf_add_char(packet, '\0');
    wire_end(packet, begun);
    return true;
}

static void choose_role(Client *client, const DatabaseSettings *settings) {
    Login *login = client->login;
    const Backend *backend = client->backend;
    login->role = client->user;
    if (!login->config->users)
        return;
    login->role = settings->login_user ?: backend->user ?: client->user;
    login->password = settings->login_user ? settings->login_password : backend->password;
}

static bool find_database(Client *client, Error *error) {
    Login *login = client->login;
    const char *name = parameter(login, "database");
    name = name[0] ? name : client->user;
    client->database = registry_database(client->worker->registry, name);
    if (!client->database)
        return error_set(error, "3D000", "pgweir: database \"%s\" is not served here", name);
    login->snapshot = database_snapshot(client->database);
    if (!login->snapshot)
        return error_set(error, "57P03", "pgweir: database \"%s\" is not ready yet", name);
    const Served *served = login->snapshot->served;
    if (served->settings->users.count && vec_find_text(served->settings->users, client->user) < 0)
        return error_set(error, "28000", "pgweir: user \"%s\" may not use database \"%s\"",
                         client->user, name);
    client->backend = backend_retain(served->backend);
    choose_role(client, served->settings);
    return true;
}

bool startup_enter(Client *client) {
    Error error = {0};
    if (!find_database(client, &error) || !make_packet(client, client->login->snapshot, &error))
        return client_fail_with(client, &error);
    planner_begin(client, client->login->snapshot);
    return login_connect(client);
}

static bool is_well_formed(const Login *login) {
    Reader reader = parameters_of(login);
    const char *name, *value;
    while (next_parameter(&reader, &name, &value))
        continue;
    return !reader.failed && !wire_left(&reader);
}

static bool on_startup(Client *client, uint32_t version, const Reader *body) {
    Login *login = client->login;
    const Config *config = login->config;
    if (version >> 16 != WIRE_VERSION >> 16)
        return client_fail(client, "0A000", "pgweir: unsupported protocol %u.%u; it speaks 3.0",
                           version >> 16, version & 0xffff);
    buf_add(&login->request, body->at, wire_left(body));
    if (!is_well_formed(login))
        return client_fail(client, SQLSTATE_PROTOCOL, "pgweir: invalid start-up packet");
    (void)snprintf(client->user, sizeof client->user, "%s", parameter(login, "user"));
    if (!client->user[0])
        return client_fail(client, "28000", "pgweir: the start-up packet names no user");
    if (config->tls && config->settings->tls_mode != TLS_OPTIONAL && !client->front.ssl &&
        !client->on_unix_socket)
        return client_fail(client, "28000",
                           "pgweir: TLS is required; connect with sslmode=require");
    if (!client_admit(client, config->settings->max_connections))
        return client_fail(client, "53300", "pgweir: too many clients: max_connections is %lld",
                           (long long)config->settings->max_connections);
    negotiate(client, version);
    client->phase = PHASE_LOGIN;
    return config->users ? login_challenge(client) : startup_enter(client);
}

// Like the backend, this never says whether the key was right.
static bool on_cancel(Client *client, const Frame *frame, const Reader *key) {
    size_t size = wire_left(key);
    if (size >= CANCEL_MIN_SIZE && size <= CANCEL_MAX_SIZE)
        client->backend = cancel_request(key->at, size);
    if (!client->backend) {
        client_finish(client);
        return false;
    }
    buf_add(&client->login->packet, frame->start, frame->size);
    client->login->cancels = true;
    client->phase = PHASE_LOGIN;
    return login_connect(client);
}

static bool on_encryption_request(Client *client, bool tls) {
    Login *login = client->login;
    bool *asked = tls ? &login->asked_tls : &login->asked_gss;
    bool accepts = tls && login->config->tls;
    if (*asked || client->front.ssl)
        return client_fail(client, SQLSTATE_PROTOCOL, "pgweir: encryption was asked for twice");
    // Those bytes were not encrypted, and may be anybody's.
    if (accepts && stream_available(&client->front))
        return client_fail(client, SQLSTATE_PROTOCOL,
                           "pgweir: received unencrypted data after the request for TLS");
    *asked = true;
    buf_add_char(stream_output(&client->front), accepts ? 'S' : 'N');
    if (accepts)
        stream_start_tls(&client->front, tls_server(login->config->tls));
    return !accepts;
}

static bool on_packet(Client *client, const Frame *frame) {
    Reader body = wire_reader(frame);
    uint32_t code = wire_get32(&body);
    if (client->front.ssl && !client->login->asked_tls && !tls_has_alpn(client->front.ssl))
        return client_fail(client, SQLSTATE_PROTOCOL,
                           "pgweir: direct TLS needs ALPN \"postgresql\"");
    if (code == WIRE_SSL_REQUEST || code == WIRE_GSS_REQUEST)
        return on_encryption_request(client, code == WIRE_SSL_REQUEST);
    return code == WIRE_CANCEL_REQUEST ? on_cancel(client, frame, &body)
                                       : on_startup(client, code, &body);
}

// False when there is nothing more to do now.
static bool next_packet(Client *client) {
    Stream *front = &client->front;
    Frame frame;
    Framing framing = wire_frame(stream_input(front), stream_available(front), false, &frame);
    if (framing == FRAMING_INVALID)
        return client_fail(client, SQLSTATE_PROTOCOL, "pgweir: %s",
                           *stream_input(front) == TLS_HANDSHAKE_BYTE
                               ? "the client began with TLS, but there is no tls_certificate"
                               : "invalid length of start-up packet");
    if (framing != FRAMING_WHOLE)
        return false;
    stream_consume(front, frame.size);
    return on_packet(client, &frame);
}

void startup_advance(Client *client) {
    Stream *front = &client->front;
    if (front->first_byte == TLS_HANDSHAKE_BYTE && !front->ssl)
        stream_start_tls(front, tls_server(client->login->config->tls));
    while (client->phase == PHASE_STARTUP && next_packet(client))
        continue;
    if (client->phase != PHASE_STARTUP || !front->ended)
        return;
    if (front->ssl && front->problem)
        log_info("client %s: the TLS handshake failed: %s", client->address, front->problem);
    client_finish(client);
}
