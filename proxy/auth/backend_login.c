#include "proxy/auth/backend_login.h"

#include "base/log.h"
#include "base/text.h"
#include "proxy/observe/metrics.h"

#include <openssl/rand.h>
#include <string.h>

bool backend_login_connect(Login *login) {
    Connection *connection = login->connection;
    Error error = {0};
    if (!connection->backend->driver->connect(connection->backend, &login->link, &error))
        return login_fail_backend(login, error.message);
    connection_attach(connection, &login->link);
    login->credentials.binding_required = login->link.binding_required;
    login_set_stage(login, login->link.ssl ? LOGIN_BACKEND_TLS : LOGIN_SEND_PACKET);
    if (login->link.ssl) {
        Buf *out = stream_output(&connection->back);
        size_t begun = wire_begin(out, 0);
        wire_put32(out, WIRE_SSL_REQUEST);
        wire_end(out, begun);
    }
    return true;
}

bool backend_login_on_tls_answer(Login *login) {
    Stream *back = &login->connection->back;
    if (!stream_available(back))
        return back->ended && login_fail_backend(login, back->problem ? back->problem
                                                                      : "it closed the connection");
    char answer = *stream_input(back);
    stream_consume(back, 1);
    if (stream_available(back)) // unencrypted bytes, which anybody may have put there
        return login_fail_backend(login, "it sent unencrypted data after the request for TLS");
    if (answer != 'S' && (answer != 'N' || login->link.tls_required))
        return login_fail_backend(login, "it does not offer TLS, which sslmode requires");
    if (answer == 'S') {
        stream_start_tls(back, login->link.ssl);
        login->link.ssl = NULL;
    }
    login_set_stage(login, LOGIN_SEND_PACKET);
    return true;
}

bool backend_login_send_packet(Login *login) {
    if (login->connection->back.handshaking)
        return false;
    stream_write(&login->connection->back, login->packet.data, login->packet.length);
    login_set_stage(login, LOGIN_BACKEND_REPLY);
    return true;
}

static bool fail_channel_binding(Login *login) {
    Error error = {0};
    error_set(
        &error, "28000",
        "pgweir: SCRAM cannot be relayed with TLS on both sides of the proxy, because channel "
        "binding detects the proxy");
    error_hint(&error, "Set auth_file, so that logins end at the proxy, or connect with "
                       "channel_binding=disable.");
    return connection_fail_with(login->connection, &error);
}

// Passes on the backend's SASL mechanisms, without those that use channel binding. The client could
// bind only to the proxy's certificate, which the backend would reject.
static void relay_offer(Login *login, Reader *offer) {
    Buf kept = {0};
    for (const char *name; (name = wire_get_text(offer))[0];) {
        if (strstr(name, "-PLUS"))
            login->offered_plus = true;
        else
            wire_put_text(&kept, name);
    }
    wire_add_auth(stream_output(&login->connection->front), WIRE_AUTH_SASL, buf_text(&kept),
                  kept.length + 1);
    buf_free(&kept);
}

bool backend_login_relay_password(Login *login, const Frame *frame) {
    Reader reader = wire_reader(frame);
    (void)wire_get_text(&reader);
    (void)wire_get32(&reader);
    // With the flag "y", the client says that it supports channel binding but saw no offer of it.
    // The backend did offer it, and would take that for an attack.
    if (login->offered_plus && wire_get8(&reader) != 'n')
        return fail_channel_binding(login);
    login->offered_plus = false;
    stream_write(&login->connection->back, frame->start, frame->size);
    login_set_stage(login, LOGIN_BACKEND_REPLY);
    return true;
}

static bool on_authenticated(Login *login) {
    Connection *connection = login->connection;
    Error error = {0};
    if (login->config->users && !credentials_accept(&login->credentials, &error))
        return login_fail_backend(login, error.message);
    if (!login->config->users && login->backend_auth == BACKEND_AUTH_NONE &&
        !connection->is_local && !login->snapshot->served->settings->allow_trust) {
        error_set(&error, "28000",
                  "pgweir: the backend asked for no password, and this client is not local");
        error_hint(&error, "Have the backend ask for passwords, or set auth_file. To admit anyone "
                           "who can reach the proxy, set allow_trust.");
        return connection_fail_with(connection, &error);
    }
    login_set_backend_auth(login, BACKEND_AUTH_ACCEPTED);
    wire_add_auth(stream_output(&connection->front), WIRE_AUTH_OK, NULL, 0);
    return true;
}

static bool on_auth_request(Login *login, const Frame *frame) {
    Reader reader = wire_reader(frame);
    uint32_t code = wire_get32(&reader);
    Error error = {0};
    if (code == WIRE_AUTH_OK)
        return on_authenticated(login);
    login_set_backend_auth(login, BACKEND_AUTH_REQUESTED);
    if (login->config->users)
        return credentials_answer(&login->credentials, &login->connection->back, code, &reader,
                                  &error) ||
               login_fail_backend(login, error.message);
    if (code == WIRE_AUTH_SASL)
        relay_offer(login, &reader);
    else
        stream_write(&login->connection->front, frame->start, frame->size);
    if (code != WIRE_AUTH_SASL_FINAL)
        login_set_stage(login, LOGIN_CLIENT_PASSWORD);
    return true;
}

static bool on_error(Login *login, const Frame *frame) {
    Connection *connection = login->connection;
    const char *code = wire_field(frame, 'C') ?: "", *message = wire_field(frame, 'M') ?: "";
    if (login->config->users && text_starts_with(code, "28"))
        return login_fail_backend(login, message);
    metrics_add(METRIC_LOGIN_FAILURES, 1);
    log_info("client %s at %s: the backend says: %s", connection->user, connection->address,
             message);
    stream_write(&connection->front, frame->start, frame->size);
    connection_finish(connection);
    return false;
}

// Gives the client its cancel key: the backend's, followed in protocol 3.2 by random bytes.
static bool on_key(Login *login, const Frame *frame) {
    Connection *connection = login->connection;
    if (frame->body_size != CANCEL_MIN_SIZE)
        return login_fail_backend(login, "it sent a cancel key of the wrong length");
    unsigned char key[CANCEL_LONG_SIZE];
    size_t size = login->version < LOGIN_NEWEST_VERSION ? CANCEL_MIN_SIZE : CANCEL_LONG_SIZE;
    memcpy(key, frame->body, CANCEL_MIN_SIZE);
    if (size > CANCEL_MIN_SIZE &&
        RAND_bytes(key + CANCEL_MIN_SIZE, CANCEL_LONG_SIZE - CANCEL_MIN_SIZE) != 1)
        return connection_fail(connection, "XX000", "pgweir: cannot make a random cancel key");
    Reader reader = wire_reader(frame);
    connection->backend_pid = wire_get32(&reader);
    connection->cancel = cancel_register((const char *)key, size, connection->backend);

    Buf *out = stream_output(&connection->front);
    size_t begun = wire_begin(out, 'K');
    buf_add(out, key, size);
    wire_end(out, begun);
    return true;
}

bool backend_login_on_message(Login *login, const Frame *frame) {
    Connection *connection = login->connection;
    bool accepted = login->backend_auth == BACKEND_AUTH_ACCEPTED;
    if (login->is_cancel)
        return true;
    if (frame->type == 'E')
        return on_error(login, frame);
    if (frame->type == 'R' && !accepted)
        return on_auth_request(login, frame);
    if (frame->type == 'N' && !accepted)
        return true;
    if (!accepted || !memchr("KNSZ", frame->type, 4))
        return login_fail_backend(login, "it sent an unexpected message during the login");
    if (frame->type == 'S' && !connection_note_parameter(connection, frame))
        return false;
    if (frame->type == 'K')
        return connection->cancel || on_key(login, frame);
    stream_write(&connection->front, frame->start, frame->size);
    if (frame->type == 'Z')
        connection_set_phase(connection, PHASE_READY);
    return true;
}
