#include "proxy/relay/client.h"

#include "base/log.h"
#include "base/memory.h"
#include "proxy/auth/login.h"
#include "proxy/auth/startup.h"
#include "proxy/observe/metrics.h"
#include "proxy/plan/planner.h"
#include "proxy/relay/reply.h"
#include "proxy/relay/report.h"
#include "proxy/relay/request.h"

#include <stdlib.h>

enum {
    LINGER_MS = 10000,      // for a client to take its last bytes
    READ_AHEAD = 64 * 1024, // input that is read while requests wait, to see the client leave
};

static atomic_long admitted;

static void destroy(Client *client) {
    Worker *worker = client->worker;
    *(client->previous ? &client->previous->next : &worker->clients) = client->next;
    if (client->next)
        client->next->previous = client->previous;
    login_free(client->login);
    planner_forget(client);
    command_release(client->turn.command);
    pending_free(&client->pending);
    statement_table_free(&client->statements);
    statement_table_free(&client->portals);
    if (client->session)
        session_free(client->session);
    database_release(client->database);
    backend_release(client->backend);
    free(client);
    worker_client_left(worker);
}

static void release(Client *client) {
    if (--client->holds == 0)
        destroy(client);
}

static void on_stream_closed(Stream *stream) {
    release(stream->owner);
}

static void on_timer_closed(uv_handle_t *timer) {
    release(timer->data);
}

static void on_event(Stream *stream) {
    client_pump(stream->owner);
}

// It gives up its place before the client can see the end, so that it may connect again at once.
static void detach(Client *client) {
    if (client->phase == PHASE_READY)
        report_lost(client);
    cancel_unregister(client->cancel);
    client->cancel = NULL;
    if (client->admitted) {
        admitted--;
        metrics_add(METRIC_CONNECTIONS, -1);
    }
    client->admitted = false;
    if (client->back.open) {
        stream_flush(&client->back);
        stream_close(&client->back, on_stream_closed);
    }
}

static void close_now(Client *client) {
    if (client->phase == PHASE_CLOSED)
        return;
    detach(client);
    client->phase = PHASE_CLOSED;
    stream_flush(&client->front);
    stream_close(&client->front, on_stream_closed);
    uv_close((uv_handle_t *)&client->timer, on_timer_closed);
}

static void on_timeout(uv_timer_t *timer) {
    Client *client = timer->data;
    client_fail(client, "57014", "pgweir: the login took longer than login_timeout");
    close_now(client);
}

void client_finish(Client *client) {
    if (client->phase >= PHASE_CLOSING)
        return;
    detach(client);
    client->phase = PHASE_CLOSING;
    uv_timer_start(&client->timer, on_timeout, LINGER_MS, 0);
}

// An error cannot be put into the middle of another message, or of a handshake.
static void send_fatal(Client *client, const Error *error) {
    if (!client->reply_left && !client->front.handshaking)
        wire_add_report(stream_output(&client->front), "FATAL", error);
    client_finish(client);
}

bool client_fail_with(Client *client, const Error *error) {
    if (client->phase >= PHASE_CLOSING)
        return false;
    if (client->phase < PHASE_READY)
        metrics_add(METRIC_LOGIN_FAILURES, 1);
    log_info("client %s%s%s: %s", client->user, client->user[0] ? " at " : "", client->address,
             error->message);
    send_fatal(client, error);
    return false;
}

bool client_fail(Client *client, const char *sqlstate, const char *format, ...) {
    Buf message = {0};
    va_list args;
    va_start(args, format);
    buf_vprintf(&message, format, args);
    va_end(args);
    Error error = {0};
    error_set(&error, sqlstate, "%s", buf_text(&message));
    buf_free(&message);
    return client_fail_with(client, &error);
}

static void send_away(Client *client) {
    Error error = {0};
    error_set(&error, "57P01", "pgweir: the proxy is shutting down");
    send_fatal(client, &error);
}

void client_evict(Client *client) {
    if (client->phase < PHASE_CLOSING) {
        log_warning("client %s at %s: still busy at the end of drain_timeout", client->user,
                    client->address);
        send_away(client);
    }
    close_now(client);
}

static bool is_idle(const Client *client) {
    if (client->phase == PHASE_STARTUP)
        return true;
    return client->phase == PHASE_READY && client->status == 'I' && !client->pending.count &&
           !client->batch_open && client->starved && !stream_available(&client->front);
}

static void lose_backend(Client *client) {
    if (client->finished || client->told) {
        client_finish(client);
        return;
    }
    metrics_add(METRIC_BACKEND_FAILURES, 1);
    client_fail(client, "08006", "pgweir: lost the connection to the backend: %s",
                client->back.problem ? client->back.problem : "it was closed");
}

// A client that has only stopped sending still gets its answers. The backend is shown the same
// end of input, so that it behaves as it would without a proxy.
static void lose_client(Client *client) {
    if (client->front.broken || !client->pending.count) {
        client_finish(client);
    } else if (!stream_unsent(&client->back)) {
        (void)shutdown(client->back.fd, SHUT_WR);
    }
}

static void relay(Client *client) {
    client->rewrites = 0;
    if (!client->away)
        reply_relay(client);
    stream_flush(&client->front);
    for (bool more = true; more && client->phase == PHASE_READY;) {
        more = request_relay(client);
        stream_flush(&client->back);
        more &= stream_unsent(&client->back) < STREAM_HIGH_MARK;
    }
    if (client->phase != PHASE_READY)
        return;
    client->finished |= client->front.ended && client->starved;
    if (client->back.ended && !client->away)
        lose_backend(client);
    else if (client->finished || client->front.broken)
        lose_client(client);
}

void client_pump(Client *client) {
    if (client->phase == PHASE_STARTUP)
        startup_advance(client);
    if (client->phase == PHASE_LOGIN)
        login_advance(client);
    if (client->phase == PHASE_READY)
        relay(client);
    if (client->worker->stopped && is_idle(client))
        send_away(client);
    if (client->phase == PHASE_CLOSED)
        return;
    stream_flush(&client->front);
    if (client->phase == PHASE_CLOSING && !stream_unsent(&client->front)) {
        close_now(client);
        return;
    }
    bool reads = client->phase < PHASE_CLOSING && !client->finished;
    stream_settle(&client->front,
                  reads && (client->starved || stream_available(&client->front) < READ_AHEAD));
    stream_settle(&client->back, !client->away && stream_unsent(&client->front) < STREAM_HIGH_MARK);
}

void client_start(Worker *worker, int fd, const Address *peer) {
    Client *client = memory_alloc(sizeof *client);
    client->worker = worker;
    client->next = worker->clients;
    if (client->next)
        client->next->previous = client;
    worker->clients = client;
    client->holds = 2; // `front` and `timer`
    client->local = address_is_local(peer);
    client->on_unix_socket = address_path(peer) != NULL;
    address_text(peer, client->address);
    stream_open(&client->front, &worker->loop, &worker->buffers, fd, on_event, client);
    client->login = login_new(registry_config(worker->registry));
    client->front.peek = client->login->config->tls != NULL;
    uv_timer_init(&worker->loop, &client->timer);
    client->timer.data = client;
    uv_timer_start(&client->timer, on_timeout,
                   (uint64_t)client->login->config->settings->login_timeout, 0);
    client_pump(client);
}

void client_attach(Client *client, const BackendLink *link) {
    Worker *worker = client->worker;
    stream_open(&client->back, &worker->loop, &worker->buffers, link->fd, on_event, client);
    client->back.connecting = link->connecting;
    client->holds++;
}

bool client_admit(Client *client, int64_t limit) {
    client->admitted = ++admitted <= limit;
    admitted -= !client->admitted;
    metrics_add(client->admitted ? METRIC_CONNECTIONS : METRIC_REJECTED, 1);
    return client->admitted;
}

void client_ready(Client *client) {
    uv_timer_stop(&client->timer);
    login_free(client->login);
    client->login = NULL;
    client->phase = PHASE_READY;
    client->status = 'I';
    log_debug("client %s at %s: connected to \"%s\"", client->user, client->address,
              client->database->name);
}

void client_leave(Client *client) {
    client->holds++;
    client->away = true;
}

void client_return(Client *client) {
    client->away = false;
    client_pump(client);
    release(client);
}
