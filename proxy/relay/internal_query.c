#include "proxy/relay/internal_query.h"

#include "base/map.h"
#include "base/text.h"
#include "proxy/observe/metrics.h"
#include "proxy/relay/naming.h"

#include <stdio.h>
#include <string.h>

enum {
    // Most connections need fewer probes than this, and leave no plan in the backend's memory.
    MAX_THROWAWAYS = 8,
};

static Pending *push(Client *client, InternalQuery purpose, char type, Command *command) {
    Pending *pending = pending_push(&client->pending, type, command);
    pending->internal_query = purpose;
    return pending;
}

static void add_closes(Client *client, InternalQuery purpose) {
    for (const char *kind = "PS"; *kind; kind++) {
        wire_add_close(stream_output(&client->connection.back), *kind, INTERNAL_QUERY_NAME);
        push(client, purpose, 'C', NULL);
    }
}

// Runs `sql` under the private name. That name is closed first as well as last, because an internal
// query that failed has left it in use. If `sql` is a PREPARE, `name` is the name that it prepares.
static void run(Client *client, InternalQuery purpose, const char *sql, const char *name,
                Command *command) {
    Buf *out = stream_output(&client->connection.back);
    add_closes(client, purpose);
    wire_add_parse(out, INTERNAL_QUERY_NAME, sql);
    push(client, purpose, 'P', command);
    wire_add_bind(out, INTERNAL_QUERY_NAME, INTERNAL_QUERY_NAME);
    push(client, purpose, 'B', command);
    wire_add_execute(out, INTERNAL_QUERY_NAME);
    Pending *execute = push(client, purpose, 'E', command);
    if (name)
        client_expect_name(client, execute, &client->statements, name, command);
    add_closes(client, purpose);
}

void internal_query_run(Client *client, InternalQuery purpose, const char *sql) {
    run(client, purpose, sql, NULL, NULL);
}

void internal_query_finish(Client *client, InternalQuery purpose) {
    Buf *out = stream_output(&client->connection.back);
    bool keeps_lease = client->lease.resets && client->transaction_status == 'I';
    client->head.sent_own_sync = client->batch == BATCH_NONE && !keeps_lease;
    if (client->head.sent_own_sync) {
        wire_add(out, 'S', NULL, 0);
        push(client, purpose, 'S', NULL);
    } else if (client->batch == BATCH_NONE) {
        // The client's message needs a transaction of its own, as it may be a VACUUM or choose an
        // isolation level. Without the BEGIN, the COMMIT would put a warning in the server's log.
        InternalQuery ending = purpose == INTERNAL_QUERY_RESET ? purpose : INTERNAL_QUERY_COMMIT;
        internal_query_run(client, ending, "BEGIN");
        internal_query_run(client, ending, "COMMIT");
        wire_add(out, 'H', NULL, 0);
    }
    client_await_replies(client);
}

// Sends a Close ahead of the Parse, because a probe that failed may have left the name in use.
static void parse_probe(Client *client, InternalQuery purpose, const char *name, const char *sql) {
    Buf *out = stream_output(&client->connection.back);
    wire_add_close(out, 'S', name);
    push(client, purpose, 'C', NULL);
    wire_add_parse(out, name, sql);
    push(client, purpose, 'P', NULL);
}

// Returns the text's index among the kept probes, or -1 if it must be thrown away after use. The
// index is their count if it is not among them yet.
static int find_kept(Client *client, uint32_t hash) {
    KeptProbes *kept = &client->kept_probes;
    if (client->lease.state != LEASE_NEEDLESS || client->sql_may_rename || kept->lost)
        return -1;
    if (kept->throwaways < MAX_THROWAWAYS) {
        kept->throwaways++;
        return -1;
    }
    int index = 0;
    while (index < kept->count && kept->hashes[index] != hash)
        index++;
    return (size_t)index < sizeof kept->hashes / sizeof *kept->hashes ? index : -1;
}

static void bind_probe(Client *client, InternalQuery purpose, const char *name, Vec parameters) {
    Buf *out = stream_output(&client->connection.back);
    size_t begun = wire_begin(out, 'B');
    wire_put_text(out, INTERNAL_QUERY_NAME);
    wire_put_text(out, name);
    wire_put16(out, 0); // the parameters are text
    wire_put16(out, (uint16_t)parameters.count);
    VEC_EACH (const char, parameter, parameters) {
        wire_put32(out, (uint32_t)strlen(parameter));
        buf_add_text(out, parameter);
    }
    wire_put16(out, 0); // and so are the results
    wire_end(out, begun);
    push(client, purpose, 'B', NULL);
}

static void run_probe(Client *client, InternalQuery purpose, SessionQuery query) {
    KeptProbes *kept = &client->kept_probes;
    uint32_t hash = map_hash(query.sql, strlen(query.sql));
    int index = find_kept(client, hash);
    char name[sizeof INTERNAL_QUERY_NAME + 16] = INTERNAL_QUERY_NAME;
    if (index >= 0)
        (void)snprintf(name, sizeof name, INTERNAL_QUERY_NAME "%d", index);
    add_closes(client, purpose);
    if (index < 0 || index == kept->count)
        parse_probe(client, purpose, name, query.sql);
    if (index == kept->count)
        kept->hashes[kept->count++] = hash;
    bind_probe(client, purpose, name, query.parameters);
    wire_add_execute(stream_output(&client->connection.back), INTERNAL_QUERY_NAME);
    push(client, purpose, 'E', NULL);
    add_closes(client, purpose);
}

void internal_query_run_probe(Client *client) {
    Arena arena = {0};
    run_probe(client, INTERNAL_QUERY_PROBE, session_probe(&arena, client->connection.session));
    arena_free(&arena);
}

void internal_query_probe(Client *client) {
    internal_query_run_probe(client);
    const Survey *survey = client->planner.attempt.freshness.survey;
    if (survey)
        run_probe(client, INTERNAL_QUERY_SURVEY, survey_query(survey));
    internal_query_finish(client, INTERNAL_QUERY_PROBE);
}

static bool is_probe(const Pending *pending) {
    return pending->internal_query == INTERNAL_QUERY_PROBE ||
           pending->internal_query == INTERNAL_QUERY_SURVEY;
}

static void on_probe_overdue(uv_timer_t *timer) {
    Connection *connection = timer->data;
    metrics_add(METRIC_BACKEND_FAILURES, 1);
    connection_fail(connection, "08006",
                    "pgweir: the backend did not answer within catalog_timeout");
    connection->on_event(connection);
}

// The time starts when the probe is the oldest request, since the client's own may take any time.
// It stops while the backend is not being read.
void internal_query_watch(Client *client) {
    Connection *connection = &client->connection;
    const Pending *first = pending_first(&client->pending);
    bool runs = first && is_probe(first) && client->wait == WAIT_REPLIES &&
                stream_unsent(&connection->front) < STREAM_HIGH_MARK;
    if (runs == client->probe_is_timed)
        return;
    client->probe_is_timed = runs;
    if (runs)
        uv_timer_start(&connection->timer, on_probe_overdue,
                       (uint64_t)connection->database->timeout, 0);
    else
        uv_timer_stop(&connection->timer);
}

static void parse_again(Client *client, const char *name, Command *command) {
    naming_send_parse(client, name, command, true);
    Pending *parse = push(client, INTERNAL_QUERY_PREPARE, 'P', command);
    client_expect_name(client, parse, &client->statements, name, command);
    if (!command->columns)
        return;
    Buf *out = stream_output(&client->connection.back);
    size_t begun = wire_begin(out, 'D');
    buf_add_char(out, 'S');
    wire_put_text(out, command->alias);
    wire_end(out, begun);
    push(client, INTERNAL_QUERY_PREPARE, 'D', command);
}

void internal_query_prepare(Client *client, const char *name, Command *command) {
    uint32_t first = client->pending.count;
    naming_close(client, naming_known(client, name));
    if (command->by_sql) {
        Buf sql = {0};
        naming_add_prepare(client, command, &sql);
        run(client, INTERNAL_QUERY_PREPARE, buf_text(&sql), name, command);
        buf_free(&sql);
    } else {
        parse_again(client, name, command);
    }
    // The client's message waits for the hidden Closes too, and fails if they do.
    for (uint32_t i = first; i < client->pending.count; i++)
        pending_at(&client->pending, i)->internal_query = INTERNAL_QUERY_PREPARE;
    internal_query_finish(client, INTERNAL_QUERY_PREPARE);
}

// Hashes the names and types of a result's columns. The other fields differ between a statement and
// its portal. The result is never 0.
static uint32_t hash_columns(const Frame *frame) {
    Reader reader = wire_reader(frame);
    uint32_t hash = 0;
    for (int count = wire_get16(&reader); count > 0; count--) {
        const char *name = wire_get_text(&reader);
        hash = hash * 31 + map_hash(name, (size_t)(reader.failed ? 0 : reader.at - name));
        (void)wire_get_bytes(&reader, 6); // the table and the column
        hash = hash * 31 + wire_get32(&reader);
        (void)wire_get_bytes(&reader, 8); // the size, the modifier and the format
    }
    return hash ? hash : 1;
}

void internal_query_note_columns(Command *command, const Frame *frame) {
    if (command && !command->columns && !command->by_sql)
        command->columns = hash_columns(frame);
}

static void take_row(Client *client, const Pending *pending, const Frame *frame) {
    Arena arena = {0};
    Reader reader = wire_reader(frame);
    int count = wire_get16(&reader);
    const char **values = ARENA_ARRAY(&arena, const char *, count);
    for (int i = 0; i < count; i++) {
        uint32_t length = wire_get32(&reader);
        const char *bytes = length == UINT32_MAX ? NULL : wire_get_bytes(&reader, length);
        values[i] = bytes ? arena_strndup(&arena, bytes, length) : NULL;
    }
    Survey *survey = client->planner.attempt.freshness.survey;
    if (pending->internal_query == INTERNAL_QUERY_PROBE)
        session_probe_row(client->connection.session, values, count);
    else if (survey)
        survey_add_row(survey, values, count);
    arena_free(&arena);
}

// Whether the reply is a row that holds just the value true.
static bool is_true(const Frame *frame) {
    Reader reader = wire_reader(frame);
    return frame->type == 'D' && wire_get16(&reader) == 1 && wire_get32(&reader) == 1 &&
           wire_get8(&reader) == 't';
}

// Any answer but "true" means that there is a pooler.
static void take_detection(Client *client, const Frame *frame) {
    if (is_true(frame))
        client_set_lease(client, LEASE_NEEDLESS);
    else if (frame->type == 'C' && client->lease.state == LEASE_UNKNOWN)
        client_set_lease(client, LEASE_ENDED);
}

void internal_query_reply(Client *client, const Pending *pending, const Frame *frame) {
    if (is_probe(pending) && frame->type == 'D')
        take_row(client, pending, frame);
    else if (pending->internal_query == INTERNAL_QUERY_SURVEY && frame->type == 'C')
        client->planner.attempt.freshness.answered = true;
    else if (pending->internal_query == INTERNAL_QUERY_PROBE && frame->type == 'C')
        session_probe_end(client->connection.session, true);
    else if (pending->internal_query == INTERNAL_QUERY_DETECT)
        take_detection(client, frame);
    else if (pending->internal_query == INTERNAL_QUERY_READ_MARK && is_true(frame))
        client_set_lease(client, LEASE_HELD);
    else if (pending->internal_query == INTERNAL_QUERY_NEED_MARK)
        client_set_lease(client, LEASE_HELD);
    else if (frame->type == '3' && pending->command)
        pending->command->absent = true;
    else if (frame->type == 'T' || frame->type == 'n')
        pending->command->columns_changed = hash_columns(frame) != pending->command->columns;
}

void internal_query_dropped(Client *client, const Pending *pending) {
    if (pending->internal_query == INTERNAL_QUERY_PROBE && pending->type == 'E')
        session_probe_end(client->connection.session, false);
    if (is_probe(pending) && pending->type == 'P')
        client->kept_probes.count = 0;
    if (pending->internal_query == INTERNAL_QUERY_RESET)
        client->lease.mark[0] = '\0'; // the reset may be half done
}

// Only a probe that had a Sync of its own can fail harmlessly, and in two cases. In an aborted
// transaction, the client's message may be the ROLLBACK that ends it. Outside a transaction nothing
// is spoiled, unless the error (of class 57) is a cancel that was meant for the client's statement.
bool internal_query_survives(Client *client, const Pending *pending, const char *sqlstate) {
    // A function that the administrator has allowed can run DEALLOCATE ALL unseen.
    client->kept_probes.lost |= is_probe(pending) && text_equal(sqlstate, "26000");
    if (!is_probe(pending) || !client->head.sent_own_sync)
        return false;
    return text_equal(sqlstate, "25P02") ||
           (client->transaction_status == 'I' && !text_starts_with(sqlstate, "57"));
}
