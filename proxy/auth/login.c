#include "proxy/auth/login.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "proxy/auth/credentials.h"
#include "proxy/auth/startup.h"
#include "proxy/net/tls.h"
#include "proxy/observe/metrics.h"
#include "proxy/relay/reply.h"

#include <openssl/ssl.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_LOGIN_MESSAGE = 60 * 1024
};

Login *login_new(Config *config) {
    Login *login = memory_alloc(sizeof *login);
    login->config = config;
    return login;
}

void login_free(Login *login) {
    if (!login)
        return;
    SSL_free(login->link.ssl);
    scram_free(&login->scram);
    buf_free(&login->request);
    buf_free(&login->packet);
    snapshot_release(login->snapshot);
    config_release(login->config);
    free(login);
}

// The operator gets the cause, which may name addresses and roles that the client need not know.
static bool fail_backend(Client *client, const char *cause) {
    metrics_add(METRIC_BACKEND_FAILURES, 1);
    log_warning("backend %s: %s", client->backend->place, cause);
    if (!client->login->cancels)
        return client_fail(client, "08006",
                           "pgweir: cannot connect to the backend; the proxy's log says why");
    client_finish(client);
    return false;
}

// False if no whole message is there, or the client has failed.
static bool next_message(Client *client, Stream *stream, Frame *frame) {
    Framing framing = wire_frame(stream_input(stream), stream_available(stream), true, frame);
    bool is_client = stream == &client->front;
    if (framing == FRAMING_INVALID || (framing != FRAMING_NONE && frame->size > MAX_LOGIN_MESSAGE))
        return is_client ? client_fail(client, SQLSTATE_PROTOCOL, "pgweir: invalid message length")
                         : fail_backend(client, "it does not speak PostgreSQL's protocol");
    if (framing == FRAMING_WHOLE)
        stream_consume(stream, frame->size);
    else if (stream->ended && (is_client || (client->login->cancels && !stream->problem)))
        client_finish(client);
    else if (stream->ended)
        fail_backend(client, stream->problem ? stream->problem : "it closed the connection");
    return framing == FRAMING_WHOLE;
}

static bool next_answer(Client *client, Frame *frame) {
    if (!next_message(client, &client->front, frame))
        return false;
    if (frame->type == 'X')
        client_finish(client);
    return frame->type == 'p' ||
           client_fail(client, SQLSTATE_PROTOCOL, "pgweir: expected a password message");
}

bool login_challenge(Client *client) {
    Login *login = client->login;
    users_secret(login->config->users, client->user, &login->scram.secret);
    Buf offer = {0};
    if (client->front.ssl && tls_end_point(client->front.ssl, &login->scram.binding))
        wire_put_text(&offer, SCRAM_PLUS);
    wire_put_text(&offer, SCRAM_PLAIN);
    wire_add_auth(stream_output(&client->front), WIRE_AUTH_SASL, offer.data, offer.length + 1);
    buf_free(&offer);
    login->stage = LOGIN_CLIENT_FIRST;
    return true;
}

static bool on_client_scram(Client *client, const Frame *frame) {
    Login *login = client->login;
    bool first = login->stage == LOGIN_CLIENT_FIRST;
    Reader reader = wire_reader(frame);
    const char *mechanism = first ? wire_get_text(&reader) : NULL;
    (void)wire_get_bytes(&reader, first ? 4 : 0); // the length of the rest
    Buf message = {0}, answer = {0};
    buf_add(&message, reader.at, wire_left(&reader));
    bool ok = first ? scram_server_first(&login->scram, mechanism, message.data, &answer)
                    : scram_server_final(&login->scram, message.data, &answer);
    if (ok)
        wire_add_auth(stream_output(&client->front),
                      first ? WIRE_AUTH_SASL_CONTINUE : WIRE_AUTH_SASL_FINAL, answer.data,
                      answer.length);
    buf_free(&message);
    buf_free(&answer);
    if (!ok)
        return client_fail(client, "28P01", "password authentication failed for user \"%s\"",
                           client->user);
    login->stage = LOGIN_CLIENT_FINAL;
    if (first)
        return true;
    scram_free(&login->scram);
    return startup_enter(client);
}

bool login_connect(Client *client) {
    Login *login = client->login;
    Error error = {0};
    if (!client->backend->driver->connect(client->backend, &login->link, &error))
        return fail_backend(client, error.message);
    client_attach(client, &login->link);
    login->stage = login->link.ssl ? LOGIN_ASKING_TLS : LOGIN_SHAKING;
    if (login->link.ssl) {
        Buf *out = stream_output(&client->back);
        size_t begun = wire_begin(out, 0);
        wire_put32(out, WIRE_SSL_REQUEST);
        wire_end(out, begun);
    }
    return true;
}

static bool on_tls_answer(Client *client) {
    Login *login = client->login;
    Stream *back = &client->back;
    if (!stream_available(back))
        return back->ended &&
               fail_backend(client, back->problem ? back->problem : "it closed the connection");
    char answer = *stream_input(back);
    stream_consume(back, 1);
    if (stream_available(back)) // those bytes were not encrypted, and may be anybody's
        return fail_backend(client, "it sent unencrypted data after the request for TLS");
    if (answer != 'S' && (answer != 'N' || login->link.tls_required))
        return fail_backend(client, "it does not offer TLS, which sslmode requires");
    if (answer == 'S') {
        stream_start_tls(back, login->link.ssl);
        login->link.ssl = NULL;
    }
    login->stage = LOGIN_SHAKING;
    return true;
}

static bool send_packet(Client *client) {
    if (client->back.handshaking)
        return false;
    stream_write(&client->back, client->login->packet.data, client->login->packet.length);
    client->login->stage = LOGIN_BACKEND;
    return true;
}

static bool fail_channel_binding(Client *client) {
    Error error = {0};
    error_set(
        &error, "28000",
        "pgweir: SCRAM cannot be relayed with TLS on both sides of the proxy, because channel "
        "binding detects the proxy");
    error_hint(&error, "Set auth_file, so that logins end at the proxy, or connect with "
                       "channel_binding=disable.");
    return client_fail_with(client, &error);
}

// The client could only bind to the proxy's certificate, which the backend would reject.
static void relay_offer(Client *client, Reader *offer) {
    Buf kept = {0};
    for (const char *name; (name = wire_get_text(offer))[0];) {
        if (strstr(name, "-PLUS"))
            client->login->offered_plus = true;
        else
            wire_put_text(&kept, name);
    }
    wire_add_auth(stream_output(&client->front), WIRE_AUTH_SASL, buf_text(&kept), kept.length + 1);
    buf_free(&kept);
}

static bool relay_answer(Client *client, const Frame *frame) {
    Login *login = client->login;
    Reader reader = wire_reader(frame);
    (void)wire_get_text(&reader);
    (void)wire_get32(&reader);
    // With "y", the client says that it could have bound. The backend takes that for an attack.
    if (login->offered_plus && wire_get8(&reader) != 'n')
        return fail_channel_binding(client);
    login->offered_plus = false;
    stream_write(&client->back, frame->start, frame->size);
    login->stage = LOGIN_BACKEND;
    return true;
}

static bool on_authenticated(Client *client) {
    Login *login = client->login;
    Error error = {0};
    if (login->config->users && !credentials_accept(login, &error))
        return fail_backend(client, error.message);
    if (!login->config->users && !login->challenged && !client->local &&
        !login->snapshot->served->settings->allow_trust) {
        error_set(&error, "28000",
                  "pgweir: the backend asked for no password, and this client is not local");
        error_hint(&error, "Have the backend ask for passwords, or set auth_file. To admit anyone "
                           "who can reach the proxy, set allow_trust.");
        return client_fail_with(client, &error);
    }
    login->authenticated = true;
    wire_add_auth(stream_output(&client->front), WIRE_AUTH_OK, NULL, 0);
    return true;
}

static bool on_question(Client *client, const Frame *frame) {
    Login *login = client->login;
    Reader reader = wire_reader(frame);
    uint32_t code = wire_get32(&reader);
    Error error = {0};
    if (code == WIRE_AUTH_OK)
        return on_authenticated(client);
    login->challenged = true;
    if (login->config->users)
        return credentials_answer(login, &client->back, code, &reader, &error) ||
               fail_backend(client, error.message);
    if (code == WIRE_AUTH_SASL)
        relay_offer(client, &reader);
    else
        stream_write(&client->front, frame->start, frame->size);
    if (code != WIRE_AUTH_SASL_FINAL)
        login->stage = LOGIN_RELAYING;
    return true;
}

static bool on_refusal(Client *client, const Frame *frame) {
    const char *code = wire_field(frame, 'C') ?: "", *message = wire_field(frame, 'M') ?: "";
    if (client->login->config->users && text_starts_with(code, "28"))
        return fail_backend(client, message);
    metrics_add(METRIC_LOGIN_FAILURES, 1);
    log_info("client %s at %s: the backend says: %s", client->user, client->address, message);
    stream_write(&client->front, frame->start, frame->size);
    client_finish(client);
    return false;
}

static bool on_backend_message(Client *client, const Frame *frame) {
    const Login *login = client->login;
    if (login->cancels)
        return true;
    if (frame->type == 'E')
        return on_refusal(client, frame);
    if (frame->type == 'R' && !login->authenticated)
        return on_question(client, frame);
    if (frame->type == 'N' && !login->authenticated)
        return true;
    if (!login->authenticated || !memchr("KNSZ", frame->type, 4))
        return fail_backend(client, "it sent an unexpected message during the login");
    if (frame->type == 'S' && !reply_parameter(client, frame))
        return false;
    if (frame->type == 'K' && !client->cancel)
        client->cancel = cancel_register(frame->body, frame->body_size, client->backend);
    stream_write(&client->front, frame->start, frame->size);
    if (frame->type == 'Z')
        client_ready(client);
    return true;
}

// False when there is nothing more to do now.
static bool step(Client *client) {
    Frame frame;
    switch (client->login->stage) {
    case LOGIN_CLIENT_FIRST:
    case LOGIN_CLIENT_FINAL:
        return next_answer(client, &frame) && on_client_scram(client, &frame);
    case LOGIN_ASKING_TLS:
        return on_tls_answer(client);
    case LOGIN_SHAKING:
        return send_packet(client);
    case LOGIN_RELAYING:
        if (next_answer(client, &frame))
            return relay_answer(client, &frame);
        // The backend may give up waiting, or need no answer to a last GSSAPI token.
        if (client->phase != PHASE_LOGIN || !next_message(client, &client->back, &frame))
            return false;
        client->login->stage = LOGIN_BACKEND;
        return on_backend_message(client, &frame);
    default:
        return next_message(client, &client->back, &frame) && on_backend_message(client, &frame);
    }
}

void login_advance(Client *client) {
    while (client->phase == PHASE_LOGIN && step(client))
        continue;
    if (client->back.open)
        stream_flush(&client->back);
}
