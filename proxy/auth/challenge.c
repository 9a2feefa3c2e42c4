#include "proxy/auth/challenge.h"

#include "proxy/net/tls.h"

bool challenge_begin(Login *login) {
    Connection *connection = login->connection;
    users_secret(login->config->users, connection->user, &login->scram.secret);
    Buf offer = {0};
    if (connection->front.ssl && tls_end_point(connection->front.ssl, &login->scram.binding))
        wire_put_text(&offer, SCRAM_PLUS);
    wire_put_text(&offer, SCRAM_PLAIN);
    wire_add_auth(stream_output(&connection->front), WIRE_AUTH_SASL, offer.data, offer.length + 1);
    buf_free(&offer);
    login_set_stage(login, LOGIN_SCRAM_FIRST);
    return true;
}

bool challenge_on_answer(Login *login, const Frame *frame) {
    Connection *connection = login->connection;
    bool first = login->stage == LOGIN_SCRAM_FIRST;
    Reader reader = wire_reader(frame);
    const char *mechanism = first ? wire_get_text(&reader) : NULL;
    (void)wire_get_bytes(&reader, first ? 4 : 0); // the length of the rest
    Buf message = {0}, answer = {0};
    buf_add(&message, reader.at, wire_left(&reader));
    bool ok = first ? scram_server_first(&login->scram, mechanism, message.data, &answer)
                    : scram_server_final(&login->scram, message.data, &answer);
    if (ok)
        wire_add_auth(stream_output(&connection->front),
                      first ? WIRE_AUTH_SASL_CONTINUE : WIRE_AUTH_SASL_FINAL, answer.data,
                      answer.length);
    buf_free(&message);
    buf_free(&answer);
    if (!ok)
        return connection_fail(connection, "28P01",
                               "password authentication failed for user \"%s\"", connection->user);
    if (!first)
        scram_free(&login->scram);
    login_set_stage(login, first ? LOGIN_SCRAM_FINAL : LOGIN_ROUTE);
    return true;
}
