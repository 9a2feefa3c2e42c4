#include "proxy/connection/connection.h"

#include "base/log.h"
#include "base/text.h"
#include "proxy/observe/metrics.h"

enum {
    LINGER_MS = 10000 // how long a client may take to read its last bytes
};

static atomic_long admitted; // by all workers together

void connection_hold(Connection *connection) {
    connection->holds++;
}

void connection_release(Connection *connection) {
    if (--connection->holds > 0)
        return;
    if (connection->session)
        reported_free(&connection->reported);
    session_free(connection->session);
    database_release(connection->database);
    backend_release(connection->backend);
    connection->on_released(connection);
}

static void on_stream_event(Stream *stream) {
    Connection *connection = stream->owner;
    connection->on_event(connection);
}

static void on_stream_closed(Stream *stream) {
    connection_release(stream->owner);
}

static void on_timer_closed(uv_handle_t *timer) {
    connection_release(timer->data);
}

// In PHASE_CLOSING the client has had its last message already, so this only closes.
static void on_timeout(uv_timer_t *timer) {
    Connection *connection = timer->data;
    connection_fail(connection, "57014", "pgweir: the login took longer than login_timeout");
    connection_close(connection);
}

void connection_open(Connection *connection, int fd, const Address *peer, int64_t login_timeout) {
    connection->holds = 2; // `front` and `timer`
    connection->is_local = address_is_local(peer);
    connection->on_unix_socket = address_path(peer) != NULL;
    address_text(peer, connection->address);
    stream_open(&connection->front, connection->loop, connection->buffers, fd, on_stream_event,
                connection);
    uv_timer_init(connection->loop, &connection->timer);
    connection->timer.data = connection;
    uv_timer_start(&connection->timer, on_timeout, (uint64_t)login_timeout, 0);
}

void connection_attach(Connection *connection, const BackendLink *link) {
    stream_open(&connection->back, connection->loop, connection->buffers, link->fd, on_stream_event,
                connection);
    connection->back.connecting = link->connecting;
    connection_hold(connection);
}

// Gives up the backend and the place among max_connections. This comes before the client can see
// the end, so that it may connect again at once.
static void detach(Connection *connection) {
    cancel_unregister(connection->cancel);
    connection->cancel = NULL;
    if (connection->admitted) {
        admitted--;
        metrics_add(METRIC_CONNECTIONS, -1);
    }
    connection->admitted = false;
    if (connection->back.open) {
        stream_flush(&connection->back);
        stream_close(&connection->back, on_stream_closed);
    }
}

void connection_set_phase(Connection *connection, Phase phase) {
    if (phase <= connection->phase)
        return;
    connection->phase = phase;
    switch (phase) {
    case PHASE_STARTUP:
    case PHASE_LOGIN:
        break;
    case PHASE_READY:
        uv_timer_stop(&connection->timer);
        log_debug("client %s at %s: connected to \"%s\"", connection->user, connection->address,
                  connection->database->name);
        break;
    case PHASE_CLOSING:
        detach(connection);
        uv_timer_start(&connection->timer, on_timeout, LINGER_MS, 0);
        break;
    case PHASE_CLOSED:
        detach(connection);
        stream_flush(&connection->front);
        stream_close(&connection->front, on_stream_closed);
        uv_close((uv_handle_t *)&connection->timer, on_timer_closed);
        break;
    }
}

void connection_finish(Connection *connection) {
    connection_set_phase(connection, PHASE_CLOSING);
}

void connection_close(Connection *connection) {
    connection_set_phase(connection, PHASE_CLOSED);
}

// The error is left out where it would land in the middle of another message, or of a handshake.
void connection_send_fatal(Connection *connection, const Error *error) {
    if (!connection->reply_left && !connection->front.handshaking)
        wire_add_report(stream_output(&connection->front), "FATAL", error);
    connection_finish(connection);
}

bool connection_fail_with(Connection *connection, const Error *error) {
    if (connection->phase >= PHASE_CLOSING)
        return false;
    if (connection->phase < PHASE_READY)
        metrics_add(METRIC_LOGIN_FAILURES, 1);
    log_info("client %s%s%s: %s", connection->user, connection->user[0] ? " at " : "",
             connection->address, error->message);
    connection_send_fatal(connection, error);
    return false;
}

bool connection_fail(Connection *connection, const char *sqlstate, const char *format, ...) {
    Buf message = {0};
    va_list args;
    va_start(args, format);
    buf_vprintf(&message, format, args);
    va_end(args);
    Error error = {0};
    error_set(&error, sqlstate, "%s", buf_text(&message));
    buf_free(&message);
    return connection_fail_with(connection, &error);
}

bool connection_admit(Connection *connection, int64_t limit) {
    connection->admitted = ++admitted <= limit;
    admitted -= !connection->admitted;
    metrics_add(connection->admitted ? METRIC_CONNECTIONS : METRIC_REJECTED, 1);
    return connection->admitted;
}

bool connection_note_parameter(Connection *connection, const Frame *frame) {
    Reader reader = wire_reader(frame);
    const char *name = wire_get_text(&reader), *value = wire_get_text(&reader);
    bool escapes = text_equal(name, "standard_conforming_strings") && !text_equal(value, "on");
    connection->ran_unchecked |= escapes;
    if (escapes && !connection->lets_pass)
        return connection_fail(connection, SQLSTATE_REFUSED,
                               "pgweir: refused: standard_conforming_strings has been turned off");
    connection->left_utf8 |= text_equal(name, "client_encoding") && !text_equal(value, "UTF8");
    reported_note(&connection->reported, name, value);
    session_parameter(connection->session, name, value);
    return true;
}
