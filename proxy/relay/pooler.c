#include "proxy/relay/pooler.h"

#include "proxy/relay/internal_query.h"

#include <openssl/rand.h>
#include <stdio.h>
#include <string.h>

enum {
    // A failed Describe costs a round trip and a line in the server's log. So after a mark was
    // missing, it must be read this many times in a row before it is assumed again.
    DOUBT = 100,
    MAX_ASSUMED_BYTES = 64 * 1024,
};

// The mark is kept twice, as this setting and as the name of a prepared statement, so that it
// outlives either a RESET ALL or a DEALLOCATE ALL.
#define MARK_SETTING "pgweir.session"
#define SETTING_IS_MARK \
    "pg_catalog.texteq(pg_catalog.current_setting('" MARK_SETTING "', true), '%s')"

// A pooler makes up the process id in BackendKeyData, since no one process serves the client.
static void detect(Client *client) {
    char sql[128];
    (void)snprintf(sql, sizeof sql, "SELECT pg_catalog.int8eq(pg_catalog.pg_backend_pid(), %u)",
                   client->connection.backend_pid);
    internal_query_run(client, INTERNAL_QUERY_DETECT, sql);
    internal_query_finish(client, INTERNAL_QUERY_DETECT);
}

// The prepared statements cost more to search, so that is done only if the client may have reset
// the setting. If the mark is there, the setting gets it back.
static void read_mark(Client *client) {
    const char *mark = client->lease.mark;
    char sql[512];
    if (client->lease.mark_may_be_reset)
        (void)snprintf(sql, sizeof sql,
                       "SELECT CASE WHEN " SETTING_IS_MARK " THEN true WHEN EXISTS (SELECT FROM "
                       "pg_catalog.pg_prepared_statements WHERE pg_catalog.texteq(name, '%s')) "
                       "THEN pg_catalog.set_config('" MARK_SETTING
                       "', '%s', false) IS NOT NULL END",
                       mark, mark, mark);
    else
        (void)snprintf(sql, sizeof sql, "SELECT " SETTING_IS_MARK, mark);
    internal_query_run(client, INTERNAL_QUERY_READ_MARK, sql);
    internal_query_finish(client, INTERNAL_QUERY_READ_MARK);
}

// A Describe runs nothing and takes no snapshot, so the client's message can share its transaction.
static void assume_mark(Client *client) {
    Buf *out = stream_output(&client->connection.back);
    size_t begun = wire_begin(out, 'D');
    buf_add_char(out, 'S');
    wire_put_text(out, client->lease.mark);
    wire_end(out, begun);
    pending_push(&client->pending, 'D', NULL)->internal_query = INTERNAL_QUERY_NEED_MARK;
    buf_resize(&client->lease.assumed, 0);
    client_set_lease(client, LEASE_ASSUMED);
}

static bool may_assume(const Lease *lease) {
    return lease->mark[0] && !lease->doubt && !lease->mark_deallocated && !lease->mark_may_be_reset;
}

// It may be there already, if it was missed on another server connection.
static void prepare_mark(Client *client) {
    wire_add_close(stream_output(&client->connection.back), 'S', client->lease.mark);
    pending_push(&client->pending, 'C', NULL)->internal_query = INTERNAL_QUERY_RESET;
    char sql[128];
    (void)snprintf(sql, sizeof sql, "PREPARE \"%s\" AS SELECT", client->lease.mark);
    internal_query_run(client, INTERNAL_QUERY_RESET, sql);
    internal_query_finish(client, INTERNAL_QUERY_RESET);
    client->lease.mark_deallocated = false;
}

static void run_and_clear(Client *client, Buf *sql) {
    internal_query_run(client, INTERNAL_QUERY_RESET, buf_text(sql));
    buf_resize(sql, 0);
}

// Drops what the rewriter knows of the old session. A client that needed such facts will need them
// again, so the probe goes with the reset, and the client's plans are then found in the cache.
static void renew_facts(Client *client) {
    Session *session = client->connection.session;
    bool was_probed = session_facts(session)->probed != NULL;
    session_catalog_changed(session);
    if (was_probed)
        internal_query_run_probe(client);
}

// Each reset makes a new mark. A server connection that the client used before then passes for
// another's, as it must, because it has missed what the client did since.
static void reset(Client *client) {
    unsigned long long random[2];
    if (RAND_bytes((unsigned char *)random, sizeof random) != 1) {
        connection_fail(&client->connection, "58000", "pgweir: no random numbers are to be had");
        return;
    }
    client->lease.resets++;
    char *mark = client->lease.mark;
    (void)snprintf(mark, sizeof client->lease.mark, COMMAND_RESERVED_PREFIX "%016llx%016llx",
                   random[0], random[1]);
    internal_query_run(client, INTERNAL_QUERY_RESET, "DISCARD ALL");
    Buf sql = {0};
    reported_add_lexing(&client->connection.reported, &sql);
    run_and_clear(client, &sql);
    reported_add_others(&client->connection.reported, &sql);
    buf_printf(&sql, ", pg_catalog.set_config('" MARK_SETTING "', '%s', false)", mark);
    run_and_clear(client, &sql);
    buf_free(&sql);
    renew_facts(client);
    prepare_mark(client);
}

// Takes the next step towards LEASE_HELD. If a step fails, so does the client's message, and the
// Sync that follows ends the lease.
static void advance(Client *client) {
    Lease *lease = &client->lease;
    if (lease->state == LEASE_UNKNOWN) {
        detect(client);
        return;
    }
    if (lease->state == LEASE_ENDED)
        session_idle(client->connection.session);
    if (lease->state == LEASE_ENDED && may_assume(lease)) {
        assume_mark(client);
    } else if (lease->state == LEASE_ENDED && lease->mark[0]) {
        lease->doubt -= lease->doubt > 0;
        client_set_lease(client, LEASE_FOREIGN);
        read_mark(client);
    } else {
        if (lease->state == LEASE_FOREIGN)
            lease->doubt = DOUBT;
        client_set_lease(client, LEASE_HELD);
        reset(client);
    }
}

// Whether the client has sent nothing yet in the lease that it holds.
static bool is_unused(const Client *client) {
    return client->transaction_status == 'I' && client->batch == BATCH_NONE;
}

bool pooler_lease(Client *client) {
    Lease *lease = &client->lease;
    if (lease->state == LEASE_NEEDLESS)
        return true;
    if (lease->batch != client->batch_number) {
        // Only the reply to the last Sync or Query tells whether the transaction has ended.
        if (client->pending.count)
            return client_await_replies(client);
        lease->batch = client->batch_number;
        if (client->transaction_status == 'I' && lease->state != LEASE_UNKNOWN)
            client_set_lease(client, LEASE_ENDED);
    }
    if (lease->state != LEASE_HELD) {
        if (lease->state != LEASE_ASSUMED)
            advance(client);
        return lease->state == LEASE_ASSUMED;
    }
    if (!is_unused(client))
        return true;
    lease->mark_may_be_reset = false;
    if (!lease->mark_deallocated)
        return true;
    prepare_mark(client);
    return false;
}

bool pooler_admits(Client *client, const Frame *frame) {
    const Lease *lease = &client->lease;
    if (lease->state != LEASE_ASSUMED)
        return true;
    bool can_repeat = lease->batch == client->batch_number && memchr("PBDECHS", frame->type, 7) &&
                      frame->size == WIRE_HEADER_SIZE + frame->body_size &&
                      lease->assumed.length + frame->size <= MAX_ASSUMED_BYTES;
    return can_repeat || client_await_replies(client);
}

void pooler_note_handled(Client *client, const Frame *frame) {
    if (client->lease.state == LEASE_ASSUMED)
        buf_add(&client->lease.assumed, frame->start, frame->size);
}

static void send_own_sync(Client *client) {
    wire_add(stream_output(&client->connection.back), 'S', NULL, 0);
    pending_push(&client->pending, 'S', NULL)->internal_query = INTERNAL_QUERY_COMMIT;
    client->batch_number++;
}

// The mark is read next, and not given up, since a function may have deallocated all statements in
// a session that is still the client's.
void pooler_take_back(Client *client, bool missing) {
    Lease *lease = &client->lease;
    Pending *pending;
    while ((pending = pending_first(&client->pending)) && pending->type != 'S') {
        internal_query_dropped(client, pending);
        client_pop_pending(client, false);
    }
    if (pending)
        pending->internal_query = INTERNAL_QUERY_COMMIT;
    else
        send_own_sync(client);
    session_synced(client->connection.session);
    lease->doubt = DOUBT;
    lease->resets += missing;
    lease->mark_deallocated = missing;
    client->head.steps_checked = 0;
    if (lease->assumed.length) {
        client_set_head(client, HEAD_NEW);
        stream_unread(&client->connection.front, lease->assumed.data, lease->assumed.length);
    }
    client_set_lease(client, LEASE_ENDED);
    client_set_batch(client, BATCH_NONE);
    client_set_wait(client, WAIT_REPLIES);
}

void pooler_release(Client *client) {
    LeaseState state = client->lease.state;
    if ((state != LEASE_HELD && state != LEASE_ASSUMED) || !is_unused(client))
        return;
    send_own_sync(client);
    client->head.steps_checked = 0; // what they brought back may be lost again
}
