#include "proxy/relay/pump.h"

#include "base/log.h"
#include "base/memory.h"
#include "proxy/auth/auth.h"
#include "proxy/observe/metrics.h"
#include "proxy/relay/backlog.h"
#include "proxy/relay/history_replies.h"
#include "proxy/relay/internal_query.h"
#include "proxy/relay/reply.h"
#include "proxy/relay/report.h"
#include "proxy/relay/request.h"
#include "proxy/relay/reuse.h"

#include <stdlib.h>

enum {
    LAST_WAIT_MS = 1000, // for the catalog, by a client that is about to end
    WATCH_MS = 10,
};

static void pump(Client *client);

static void on_planner_resumed(void *owner) {
    Client *client = owner;
    client_set_wait(client, WAIT_NONE);
    pump(client);
    connection_release(&client->connection);
}

// A client that has stopped sending may still want its answer, and so may one whose proxy is
// stopping. Both get a moment, which is enough unless the backend is stuck.
static WaitOutcome on_catalog_tick(void *owner, int64_t waited) {
    Client *client = owner;
    Connection *connection = &client->connection;
    if (cancel_take(connection->cancel))
        return WAIT_OUTCOME_CANCELED;
    bool is_leaving =
        connection->front.ended || (client->group->draining && client->transaction_status == 'I');
    bool is_over = connection->phase != PHASE_READY || (is_leaving && waited >= LAST_WAIT_MS);
    return is_over ? WAIT_OUTCOME_FAILED : WAIT_OUTCOME_PENDING;
}

static void log_in(Client *client) {
    Connection *connection = &client->connection;
    auth_advance(client->login);
    if (connection->phase != PHASE_READY)
        return;
    client->planner = (Planner){.shared = &client->group->planning,
                                .database = connection->database,
                                .session = connection->session,
                                .user = connection->user,
                                .on_resume = on_planner_resumed,
                                .on_catalog_tick = on_catalog_tick,
                                .owner = client};
    planner_use_snapshot(&client->planner, client->login->snapshot);
    client->transaction_status = 'I';
    client->token.confirmed.jwt = jwt_retain(client->login->token);
    client->token.sent.jwt = jwt_retain(client->login->token);
    if (connection->backend->portable) // only PostgreSQL can tell of a pooler
        client_set_lease(client, LEASE_NEEDLESS);
    login_free(client->login);
    client->login = NULL;
}

static void on_backend_ended(Client *client) {
    Connection *connection = &client->connection;
    if (client->ending != ENDING_NONE) {
        connection_finish(connection);
        return;
    }
    metrics_add(METRIC_BACKEND_FAILURES, 1);
    connection_fail(connection, "08006", "pgweir: lost the connection to the backend: %s",
                    connection->back.problem ? connection->back.problem : "it was closed");
}

// A client that has only stopped sending still gets its answers. The backend is shown the same
// end of input, so that it behaves as it would without a proxy.
static void on_client_ended(Client *client) {
    Connection *connection = &client->connection;
    if (connection->front.broken || !client->pending.count)
        connection_finish(connection);
    else if (!stream_unsent(&connection->back))
        (void)shutdown(connection->back.fd, SHUT_WR);
}

// Replies go first, since a waiting request may need them.
static void relay(Client *client) {
    Connection *connection = &client->connection;
    planner_begin_event(&client->planner);
    if (client->wait != WAIT_THREAD)
        reply_relay(client);
    if (connection->phase != PHASE_READY)
        return;
    stream_flush(&connection->front);
    for (bool more = true; more && connection->phase == PHASE_READY;) {
        bool may_reuse = reuse_may_begin(client);
        more = request_relay(client);
        if (may_reuse)
            reuse_try(client);
        stream_flush(&connection->back);
        more &= stream_unsent(&connection->back) < STREAM_HIGH_MARK;
    }
    if (connection->phase != PHASE_READY)
        return;
    if (connection->front.ended && client->wait == WAIT_INPUT)
        client_set_ending(client, ENDING_BY_CLIENT);
    if (connection->back.ended && client->wait != WAIT_THREAD)
        on_backend_ended(client);
    else if (client->ending == ENDING_BY_CLIENT || connection->front.broken)
        on_client_ended(client);
}

// Whether the client would lose no work if it were closed now.
static bool is_idle(const Client *client) {
    const Connection *connection = &client->connection;
    if (connection->phase == PHASE_STARTUP)
        return true;
    return connection->phase == PHASE_READY && client->transaction_status == 'I' &&
           !client->pending.count && client->batch == BATCH_NONE && client->wait == WAIT_INPUT &&
           !stream_available(&connection->front);
}

static void announce_shutdown(Client *client) {
    Error error = {0};
    error_set(&error, "57P01", "pgweir: the proxy is shutting down");
    connection_send_fatal(&client->connection, &error);
}

// Whether a cancel may be meant for a request that the backend has, and not for the head message.
static bool has_earlier_batch(const Client *client) {
    for (uint32_t i = 0; i < client->pending.count; i++) {
        const Pending *pending = pending_at(&client->pending, i);
        if (!pending->internal_query && (pending->type == 'Q' || pending->type == 'S'))
            return true;
    }
    return false;
}

// A client that has only stopped sending looks like one that has left, so it keeps a short rewrite.
static void stop_unwanted_rewrite(Client *client) {
    Connection *connection = &client->connection;
    if (connection->phase != PHASE_READY ||
        (cancel_take(connection->cancel) && !has_earlier_batch(client)))
        planner_stop(&client->planner, false);
    else if (connection->front.ended)
        planner_stop(&client->planner, true);
}

static bool needs_watching(const Client *client) {
    return planner_is_rewriting(&client->planner) ||
           (client->connection.phase == PHASE_READY && backlog_is_timed(client));
}

// Looks for what brings no event to this loop: a cancel, memory that was freed, and a deadline.
static void on_watch(uv_timer_t *timer) {
    ClientGroup *group = timer->data;
    bool needed = false;
    for (Client *client = group->first; client; client = client->next) {
        if (planner_is_rewriting(&client->planner))
            stop_unwanted_rewrite(client);
        else if (needs_watching(client))
            pump(client);
        needed |= needs_watching(client);
    }
    if (!needed)
        uv_timer_stop(timer);
}

// Chooses which sockets to read. One is not read while its input could not be passed on, so a slow
// reader slows the sender down, and does not fill the proxy's memory.
static void await_events(Client *client) {
    Connection *connection = &client->connection;
    bool expects_input = connection->phase < PHASE_CLOSING && client->ending != ENDING_BY_CLIENT;
    if (connection->phase == PHASE_READY)
        internal_query_watch(client);
    stream_settle(&connection->front, expects_input && backlog_takes_input(client));
    stream_settle(&connection->back, client->wait != WAIT_THREAD && backlog_takes_replies(client));
    if (needs_watching(client) && !uv_is_active((uv_handle_t *)&client->group->watch)) {
        client->group->watch.data = client->group;
        uv_timer_start(&client->group->watch, on_watch, WATCH_MS, WATCH_MS);
    }
}

static void pump(Client *client) {
    Connection *connection = &client->connection;
    if (connection->phase < PHASE_READY)
        log_in(client);
    if (connection->phase == PHASE_READY)
        relay(client);
    if (client->group->draining && is_idle(client))
        announce_shutdown(client);
    if (connection->phase == PHASE_CLOSED)
        return;
    if (connection->phase == PHASE_CLOSING)
        report_lost(client);
    stream_flush(&connection->front);
    if (connection->phase == PHASE_CLOSING && !stream_unsent(&connection->front))
        connection_close(connection);
    else
        await_events(client);
}

static void on_event(Connection *connection) {
    pump((Client *)connection);
}

static void on_released(Connection *connection) {
    Client *client = (Client *)connection;
    ClientGroup *group = client->group;
    *(client->previous ? &client->previous->next : &group->first) = client->next;
    if (client->next)
        client->next->previous = client->previous;
    login_free(client->login);
    client_set_head(client, HEAD_NEW);
    backlog_release(client);
    verdicts_flush(&client->verdicts);
    pending_free(&client->pending);
    statement_table_free(&client->statements);
    statement_table_free(&client->portals);
    history_replies_free(client);
    reuse_free(client);
    buf_free(&client->lease.assumed);
    token_state_discard(&client->token.confirmed);
    token_state_discard(&client->token.sent);
    free(client);
    group->on_client_freed(group);
}

void pump_add_client(ClientGroup *group, int fd, const Address *peer) {
    Client *client = memory_alloc(sizeof *client);
    client->group = group;
    client->next = group->first;
    if (client->next)
        client->next->previous = client;
    group->first = client;
    Connection *connection = &client->connection;
    *connection = (Connection){.loop = group->loop,
                               .buffers = &group->buffers,
                               .on_event = on_event,
                               .on_released = on_released};
    client->login = login_new(connection, group->registry);
    client->login->tokens = &group->tokens;
    const Config *config = client->login->config;
    connection_open(connection, fd, peer, config->settings->login_timeout);
    connection->front.peek = config->tls != NULL; // the client may begin with a TLS handshake
    pump(client);
}

// A closed client leaves the list only in a later callback, so these two may walk it.
void pump_drain(ClientGroup *group) {
    group->draining = true;
    for (Client *client = group->first; client; client = client->next)
        pump(client);
}

void pump_close_all(ClientGroup *group) {
    for (Client *client = group->first; client; client = client->next) {
        Connection *connection = &client->connection;
        if (connection->phase < PHASE_CLOSING) {
            log_warning("client %s at %s: still busy at the end of drain_timeout", connection->user,
                        connection->address);
            announce_shutdown(client);
            report_lost(client);
        }
        connection_close(connection);
    }
}

void pump_free(ClientGroup *group) {
    planner_free_shared(&group->planning);
    jwt_cache_free(&group->tokens);
    leases_free(&group->leases);
    command_pool_free(&group->commands);
    stream_pool_free(&group->buffers);
}
