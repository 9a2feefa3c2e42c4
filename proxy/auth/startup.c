#include "proxy/auth/startup.h"

#include "base/log.h"
#include "proxy/net/tls.h"

#include <stdio.h>

// Tells a client that wants a later protocol, or extensions, what it gets instead.
static void negotiate(Login *login, uint32_t version) {
    Buf unknown = {0};
    uint32_t count = 0;
    const char *name, *value;
    for (Reader reader = login_parameters(login); login_next_parameter(&reader, &name, &value);)
        if (login_is_extension(name) && ++count)
            wire_put_text(&unknown, name);
    login->version = version < LOGIN_NEWEST_VERSION ? version : LOGIN_NEWEST_VERSION;
    if (count || version != login->version) {
        Buf *out = stream_output(&login->connection->front);
        size_t begun = wire_begin(out, 'v');
        wire_put32(out, login->version);
        wire_put32(out, count);
        buf_add(out, unknown.data, unknown.length);
        wire_end(out, begun);
    }
    buf_free(&unknown);
}

static bool is_well_formed(const Login *login) {
    Reader reader = login_parameters(login);
    const char *name, *value;
    while (login_next_parameter(&reader, &name, &value))
        continue;
    return !reader.failed && !wire_left(&reader);
}

static bool on_startup(Login *login, uint32_t version, const Reader *body) {
    Connection *connection = login->connection;
    const Config *config = login->config;
    if (version >> 16 != WIRE_VERSION >> 16)
        return connection_fail(connection, "0A000",
                               "pgweir: unsupported protocol %u.%u; it speaks 3.0 to 3.2",
                               version >> 16, version & 0xffff);
    buf_add(&login->parameters, body->at, wire_left(body));
    if (!is_well_formed(login))
        return connection_fail(connection, SQLSTATE_PROTOCOL, "pgweir: invalid start-up packet");
    (void)snprintf(connection->user, sizeof connection->user, "%s", login_parameter(login, "user"));
    if (!connection->user[0])
        return connection_fail(connection, "28000", "pgweir: the start-up packet names no user");
    if (config->tls && config->settings->tls_mode != TLS_OPTIONAL && !connection->front.ssl &&
        !connection->on_unix_socket)
        return connection_fail(connection, "28000",
                               "pgweir: TLS is required; connect with sslmode=require");
    if (!connection_admit(connection, config->settings->max_connections))
        return connection_fail(connection, "53300",
                               "pgweir: too many clients: max_connections is %lld",
                               (long long)config->settings->max_connections);
    negotiate(login, version);
    connection_set_phase(connection, PHASE_LOGIN);
    login_set_stage(login, config->users ? LOGIN_CHALLENGE : LOGIN_ROUTE);
    return true;
}

// Passes a CancelRequest to the backend that gave out its key. Like the backend, the proxy never
// says whether the key was right.
static bool on_cancel(Login *login, const Reader *key) {
    Connection *connection = login->connection;
    size_t size = wire_left(key);
    if (size >= CANCEL_MIN_SIZE && size <= CANCEL_MAX_SIZE)
        connection->backend = cancel_request(key->at, size);
    if (!connection->backend) {
        connection_finish(connection);
        return false;
    }
    size_t begun = wire_begin(&login->packet, 0);
    wire_put32(&login->packet, WIRE_CANCEL_REQUEST);
    buf_add(&login->packet, key->at, CANCEL_MIN_SIZE);
    wire_end(&login->packet, begun);
    login->is_cancel = true;
    connection_set_phase(connection, PHASE_LOGIN);
    login_set_stage(login, LOGIN_CONNECT);
    return true;
}

static bool on_encryption_request(Login *login, bool tls) {
    Connection *connection = login->connection;
    bool *requested = tls ? &login->requested_tls : &login->requested_gss;
    bool accepts = tls && login->config->tls;
    if (*requested || connection->front.ssl)
        return connection_fail(connection, SQLSTATE_PROTOCOL,
                               "pgweir: encryption was asked for twice");
    // Bytes that follow the request were not encrypted, so anybody may have put them there.
    if (accepts && stream_available(&connection->front))
        return connection_fail(connection, SQLSTATE_PROTOCOL,
                               "pgweir: received unencrypted data after the request for TLS");
    *requested = true;
    buf_add_char(stream_output(&connection->front), accepts ? 'S' : 'N');
    if (accepts)
        stream_start_tls(&connection->front, tls_server(login->config->tls));
    return !accepts;
}

static bool on_packet(Login *login, const Frame *frame) {
    Connection *connection = login->connection;
    Reader body = wire_reader(frame);
    uint32_t code = wire_get32(&body);
    if (connection->front.ssl && !login->requested_tls && !tls_has_alpn(connection->front.ssl))
        return connection_fail(connection, SQLSTATE_PROTOCOL,
                               "pgweir: direct TLS needs ALPN \"postgresql\"");
    if (code == WIRE_SSL_REQUEST || code == WIRE_GSS_REQUEST)
        return on_encryption_request(login, code == WIRE_SSL_REQUEST);
    return code == WIRE_CANCEL_REQUEST ? on_cancel(login, &body) : on_startup(login, code, &body);
}

// Handles one packet. Returns false if none is there, or if no other can follow it yet.
static bool next_packet(Login *login) {
    Stream *front = &login->connection->front;
    Frame frame;
    Framing framing = wire_frame(stream_input(front), stream_available(front), false, &frame);
    if (framing == FRAMING_INVALID)
        return connection_fail(login->connection, SQLSTATE_PROTOCOL, "pgweir: %s",
                               *stream_input(front) == TLS_HANDSHAKE_BYTE
                                   ? "the client began with TLS, but there is no tls_certificate"
                                   : "invalid length of start-up packet");
    if (framing != FRAMING_WHOLE)
        return false;
    stream_consume(front, frame.size);
    return on_packet(login, &frame);
}

void startup_advance(Login *login) {
    Connection *connection = login->connection;
    Stream *front = &connection->front;
    if (front->first_byte == TLS_HANDSHAKE_BYTE && !front->ssl)
        stream_start_tls(front, tls_server(login->config->tls));
    while (connection->phase == PHASE_STARTUP && next_packet(login))
        continue;
    if (connection->phase != PHASE_STARTUP || !front->ended)
        return;
    if (front->ssl && front->problem)
        log_info("client %s: the TLS handshake failed: %s", connection->address, front->problem);
    connection_finish(connection);
}
