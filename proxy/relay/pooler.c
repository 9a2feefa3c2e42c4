#include "proxy/relay/pooler.h"

#include "proxy/relay/internal_query.h"

#include <openssl/rand.h>
#include <stdio.h>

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

static void prepare_mark(Client *client) {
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
    if (!was_probed)
        return;
    Arena arena = {0};
    internal_query_run(client, INTERNAL_QUERY_PROBE, session_probe(&arena, session));
    arena_free(&arena);
}

// Each reset makes a new mark. A server connection that the client used before then passes for
// another's, as it must, because it has missed what the client did since.
static void reset(Client *client) {
    unsigned long long random[2];
    if (RAND_bytes((unsigned char *)random, sizeof random) != 1) {
        connection_fail(&client->connection, "58000", "pgweir: no random numbers are to be had");
        return;
    }
    char *mark = client->lease.mark;
    (void)snprintf(mark, sizeof client->lease.mark, INTERNAL_QUERY_PREFIX "%016llx%016llx",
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
    if (lease->state == LEASE_ENDED) {
        lease->number++;
        session_idle(client->connection.session);
    }
    if (lease->state == LEASE_ENDED && lease->mark[0]) {
        client_set_lease(client, LEASE_FOREIGN);
        read_mark(client);
    } else {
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
        advance(client);
        return false;
    }
    if (!is_unused(client))
        return true;
    lease->mark_may_be_reset = false;
    if (!lease->mark_deallocated)
        return true;
    prepare_mark(client);
    return false;
}

void pooler_release(Client *client) {
    if (client->lease.state != LEASE_HELD || !is_unused(client))
        return;
    wire_add(stream_output(&client->connection.back), 'S', NULL, 0);
    pending_push(&client->pending, 'S', NULL)->internal_query = INTERNAL_QUERY_COMMIT;
    client->batch_number++;
    client->head.steps_checked = 0; // what they brought back is lost again
}
