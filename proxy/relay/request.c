#include "proxy/relay/request.h"

#include "proxy/observe/metrics.h"
#include "proxy/relay/aborted.h"
#include "proxy/relay/backlog.h"
#include "proxy/relay/forward.h"
#include "proxy/relay/history.h"
#include "proxy/relay/named_message.h"
#include "proxy/relay/naming.h"
#include "proxy/relay/planning.h"
#include "proxy/relay/pooler.h"
#include "proxy/relay/reject.h"
#include "proxy/relay/reuse.h"
#include "proxy/relay/split.h"
#include "proxy/relay/sql_message.h"
#include "proxy/relay/token.h"

#include <string.h>

// Makes the COPY fail, and gives the client this error in place of the backend's.
static bool fail_copy(Client *client, const Error *error) {
    static const char reason[] = "pgweir ends the COPY";
    Pending *copy = pending_first(&client->pending);
    Command *cut = planning_cut(copy->command, copy->step, error);
    command_release(copy->command);
    copy->command = cut;
    wire_add(stream_output(&client->connection.back), 'f', reason, sizeof reason);
    return true;
}

static bool end_copy(Client *client, const Frame *frame) {
    Error error = {0};
    SupplyResult result =
        frame->type == 'c' ? history_admit_copy_end(client, &error) : SUPPLY_READY;
    if (result == SUPPLY_WAIT)
        return false;
    client_set_copy(client, client->pending.count ? COPY_POSSIBLE : COPY_NONE);
    return result == SUPPLY_READY ? forward_message(client, frame) : fail_copy(client, &error);
}

// Handles a message during COPY FROM STDIN. Sync and Flush are dropped: the backend ignores them
// during a COPY but answers them once it has failed, and the proxy could not tell which will
// happen.
static bool on_copy_message(Client *client, const Frame *frame) {
    if (frame->type == 'S' || frame->type == 'H')
        return true;
    if (!memchr("dcf", frame->type, 3))
        return connection_fail(&client->connection, SQLSTATE_PROTOCOL,
                               "pgweir: unexpected message of type %d during COPY", frame->type);
    return frame->type == 'd' ? forward_message(client, frame) : end_copy(client, frame);
}

// Drops a message whose internal query has failed. The client has had that error as its answer, so
// only what follows an error remains: a ReadyForQuery, or skipping up to the next Sync.
static bool on_failed_head(Client *client, const Frame *frame) {
    if (reject_is_simple(frame))
        return forward_sync(client);
    client_set_batch(client, BATCH_FAILED);
    return true;
}

// Forwards a fast-path call if the login passes unchecked. Like a Query, it ends the batch.
static bool on_function_call(Client *client, const Frame *frame) {
    if (!client->planner.lets_pass)
        return reject_refused(client, frame, "", "Call the function in a SELECT.",
                              "a fast-path call");
    client->connection.ran_unchecked = true;
    pending_push(&client->pending, 'Q', NULL);
    forward_end_batch(client);
    return forward_message(client, frame);
}

// Moves on to the latest snapshot, or fails the connection if that has no place for it.
static bool follow_database(Client *client) {
    Connection *connection = &client->connection;
    if (!planner_follow_database(&client->planner))
        return connection_fail(connection, "57P01",
                               "pgweir: this database is no longer served here");
    connection->lets_pass = client->planner.lets_pass;
    return connection->lets_pass || !connection->ran_unchecked ||
           connection_fail(connection, "57P01",
                           "pgweir: policies now hold for this login, and its session has run "
                           "code that they do not allow; connect again");
}

// Handles a Query, Parse, Bind, Describe, Execute or Close. A cancel that came while the message
// waited here has found nothing to cancel in the backend, so the proxy carries it out.
static bool on_statement_message(Client *client, const Frame *frame) {
    if (client->head.state == HEAD_NEW) {
        if (!follow_database(client))
            return false;
        client_set_head(client, HEAD_BEGUN);
        (void)cancel_take(
            client->connection.cancel); // an earlier cancel was not meant for this message
    } else if (cancel_take(client->connection.cancel) && !client->pending.count) {
        Error error = {0};
        error_set(&error, "57014", "canceling statement due to user request");
        if (!sql_message_fail_after_opening(client, frame, &error))
            return reject_with(client, frame, planning_failure(client, "", &error));
    }
    if (!pooler_lease(client) || !pooler_admits(client, frame))
        return false;
    bool ends_unnamed =
        frame->type == 'Q' || (frame->type == 'P' && frame->body_size && !frame->body[0]);
    if (ends_unnamed && !naming_may_end_unnamed(client))
        return false;
    switch (frame->type) {
    case 'Q':
        return sql_message_query(client, frame);
    case 'P':
        return sql_message_parse(client, frame);
    case 'B':
        return named_message_bind(client, frame);
    case 'E':
        return named_message_execute(client, frame);
    case 'F':
        return on_function_call(client, frame);
    default:
        return named_message_describe_or_close(client, frame);
    }
}

// Decides from the client's states whether the message waits, is dropped, or is handled.
static bool on_message(Client *client, const Frame *frame) {
    if (reuse_is_trying(client))
        return client_await_replies(client);
    if (!pooler_admits(client, frame))
        return false;
    if (aborted_holds_back(client))
        return client_await_replies(client);
    if (frame->type == 'X' && client->copy != COPY_POSSIBLE) {
        client_set_ending(client, ENDING_BY_CLIENT);
        return forward_message(client, frame);
    }
    if (client->copy == COPY_IN)
        return on_copy_message(client, frame);
    bool is_full =
        backlog_is_full(client) || client->command_bytes > client->planner.max_prepared_bytes;
    if (is_full && client->pending.count)
        metrics_add(METRIC_CLIENT_PAUSES, 1);
    if (client->copy == COPY_POSSIBLE || (is_full && client->pending.count))
        return client_await_replies(client);
    if (client->head.state == HEAD_FAILED)
        return on_failed_head(client, frame);
    if (frame->type == 'S')
        return forward_sync(client);
    if (frame->type == 'H') {
        client->sent_flush = true;
        return forward_message(client, frame);
    }
    // Drop the rest of a batch, or of a COPY, that has failed.
    if (client->batch == BATCH_FAILED || memchr("dcf", frame->type, 3))
        return true;
    if (frame->type == 'F' && !client->planner.lets_pass)
        return on_function_call(client, frame);
    if (client->claim.state == CLAIM_DENIED)
        return reject_memory(client, frame);
    return frame->type == 'P' && sql_message_is_too_long(client, frame)
               ? reject_size(client, frame)
               : on_statement_message(client, frame);
}

// Whether enough of the message has arrived to handle it. A Query or Parse must be whole, unless it
// is too long; of such a Query, max_statement_bytes are needed. Other big messages are handled from
// their start, and streamed. It fails the connection for a type or size that the protocol does not
// allow.
static bool has_enough(Client *client, const Frame *frame, bool whole) {
    if (frame->type && memchr("DECSHXc", frame->type, 7))
        return frame->size <= MAX_SMALL_MESSAGE ? whole : reject_malformed(client, frame);
    if (!frame->type || !memchr("QPBFdf", frame->type, 6))
        return reject_malformed(client, frame);
    if (whole || frame->type == 'd')
        return true;
    if (frame->type == 'Q')
        return frame->body_size > client->planner.max_statement_bytes;
    return frame->body_size > MAX_SMALL_MESSAGE &&
           (frame->type != 'P' || sql_message_is_too_long(client, frame));
}

// Forwards or drops what has arrived of the rest of a big message.
static bool relay_rest(Client *client) {
    size_t available = stream_available(&client->connection.front);
    size_t length = available < client->rest.size ? available : client->rest.size;
    if (client->rest.forwarded)
        stream_write(&client->connection.back, stream_input(&client->connection.front), length);
    else
        token_note_dropped(client, stream_input(&client->connection.front), length);
    stream_consume(&client->connection.front, length);
    client->rest.size -= length;
    if (length == 0)
        client_set_wait(client, WAIT_INPUT);
    return length > 0;
}

// Waits for more of a message. Returns true if its start is to be handled instead, as a refusal.
// `frame` is NULL if not even its header is here.
static bool await_input(Client *client, const Frame *frame) {
    if (frame && (frame->type == 'Q' || frame->type == 'P') &&
        client->connection.phase == PHASE_READY && !client->connection.front.ended) {
        size_t held = frame->type == 'Q' ? client->planner.max_statement_bytes : MAX_SMALL_MESSAGE;
        BacklogVerdict verdict =
            backlog_admit(client, sql_message_is_too_long(client, frame) ? held : frame->size);
        if (verdict != BACKLOG_ADMIT)
            return verdict == BACKLOG_REFUSE;
    }
    // The end of the input must not be passed on while messages may have to be sent again.
    if (client->connection.front.ended &&
        (client->lease.state == LEASE_ASSUMED || reuse_is_trying(client)))
        return client_await_replies(client);
    client_set_wait(client, WAIT_INPUT);
    return false;
}

static bool handle(Client *client, const Frame *frame) {
    uint64_t batch = client->batch_number;
    Frame clean = token_take_out(client, frame);
    if (!on_message(client, &clean))
        return false;
    token_note_handled(client, &clean, batch);
    return true;
}

// The client's further messages wait until all the pieces of a split Query have been answered.
static bool relay_piece(Client *client) {
    if (client->history.split.state == SPLIT_RUNNING)
        return client_await_replies(client);
    Frame frame = split_message(client);
    if (!handle(client, &frame))
        return false;
    split_note_sent(client);
    client_set_head(client, HEAD_NEW);
    return true;
}

static bool relay_message(Client *client) {
    if (client->history.split.state != SPLIT_NONE && client->copy != COPY_IN)
        return relay_piece(client);
    Stream *front = &client->connection.front;
    Frame frame;
    Framing framing = wire_frame(stream_input(front), stream_available(front), true, &frame);
    if (framing == FRAMING_INVALID)
        return connection_fail(&client->connection, SQLSTATE_PROTOCOL,
                               "pgweir: invalid message length");
    if (framing == FRAMING_NONE)
        return await_input(client, NULL);
    if (!has_enough(client, &frame, framing == FRAMING_WHOLE)) {
        if (!await_input(client, &frame))
            return false;
        wire_frame(stream_input(front), stream_available(front), true, &frame); // it may have moved
    }
    client->rest.forwarded = false;
    if (handle(client, &frame))
        pooler_note_handled(client, &frame);
    else if (split_is_asked(client))
        split_begin(client, &frame);
    else
        return false;
    stream_consume(front, WIRE_HEADER_SIZE + frame.body_size);
    client->rest.size = frame.size - WIRE_HEADER_SIZE - frame.body_size;
    client_set_head(client, HEAD_NEW);
    backlog_release(client);
    return true;
}

bool request_relay(Client *client) {
    if (client->wait == WAIT_INPUT || client->wait == WAIT_MEMORY)
        client_set_wait(client, WAIT_NONE);
    while (client->connection.phase == PHASE_READY && client->wait == WAIT_NONE &&
           client->ending != ENDING_BY_CLIENT) {
        if (stream_unsent(&client->connection.back) >= STREAM_HIGH_MARK)
            return true;
        if (!(client->rest.size ? relay_rest(client) : relay_message(client)))
            break;
    }
    return false;
}
