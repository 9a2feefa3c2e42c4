#include "proxy/auth/login.h"

#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"
#include "proxy/observe/metrics.h"

#include <openssl/ssl.h>
#include <stdlib.h>

enum {
    MAX_LOGIN_MESSAGE = 60 * 1024
};

Login *login_new(Connection *connection, Registry *registry) {
    Login *login = memory_alloc(sizeof *login);
    login->connection = connection;
    login->registry = registry;
    login->config = registry_config(registry);
    return login;
}

void login_free(Login *login) {
    if (!login)
        return;
    SSL_free(login->link.ssl);
    scram_free(&login->scram);
    scram_free(&login->credentials.scram);
    buf_free(&login->parameters);
    buf_free(&login->packet);
    jwt_release(login->token);
    snapshot_release(login->snapshot);
    config_release(login->config);
    free(login);
}

bool login_next_parameter(Reader *reader, const char **name, const char **value) {
    *name = wire_get_text(reader);
    *value = (*name)[0] ? wire_get_text(reader) : "";
    return (*name)[0] && !reader->failed;
}

Reader login_parameters(const Login *login) {
    return (Reader){login->parameters.data, login->parameters.data + login->parameters.length,
                    false};
}

const char *login_parameter(const Login *login, const char *wanted) {
    const char *found = "", *name, *value;
    for (Reader reader = login_parameters(login); login_next_parameter(&reader, &name, &value);)
        if (text_equal(name, wanted))
            found = value;
    return found;
}

bool login_is_extension(const char *name) {
    return text_starts_with(name, "_pq_.");
}

bool login_fail_backend(Login *login, const char *cause) {
    Connection *connection = login->connection;
    metrics_add(METRIC_BACKEND_FAILURES, 1);
    log_warning("backend %s: %s", connection->backend->place, cause);
    if (!login->is_cancel)
        return connection_fail(connection, "08006",
                               "pgweir: cannot connect to the backend; the proxy's log says why");
    connection_finish(connection);
    return false;
}

bool login_next_message(Login *login, Stream *stream, Frame *frame) {
    Connection *connection = login->connection;
    Framing framing = wire_frame(stream_input(stream), stream_available(stream), true, frame);
    bool is_client = stream == &connection->front;
    if (framing == FRAMING_INVALID || (framing != FRAMING_NONE && frame->size > MAX_LOGIN_MESSAGE))
        return is_client ? connection_fail(connection, SQLSTATE_PROTOCOL,
                                           "pgweir: invalid message length")
                         : login_fail_backend(login, "it does not speak PostgreSQL's protocol");
    if (framing == FRAMING_WHOLE)
        stream_consume(stream, frame->size);
    else if (stream->ended && (is_client || (login->is_cancel && !stream->problem)))
        connection_finish(connection);
    else if (stream->ended)
        login_fail_backend(login, stream->problem ? stream->problem : "it closed the connection");
    return framing == FRAMING_WHOLE;
}

bool login_next_password(Login *login, Frame *frame) {
    Connection *connection = login->connection;
    if (!login_next_message(login, &connection->front, frame))
        return false;
    if (frame->type == 'X')
        connection_finish(connection);
    return frame->type == 'p' ||
           connection_fail(connection, SQLSTATE_PROTOCOL, "pgweir: expected a password message");
}
