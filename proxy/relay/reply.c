#include "proxy/relay/reply.h"

#include "base/budget.h"
#include "base/log.h"
#include "base/text.h"
#include "proxy/relay/aborted.h"
#include "proxy/relay/alias.h"
#include "proxy/relay/held_rows.h"
#include "proxy/relay/history_replies.h"
#include "proxy/relay/internal_query.h"
#include "proxy/relay/pooler.h"
#include "proxy/relay/portal_values.h"
#include "proxy/relay/prepared.h"
#include "proxy/relay/report.h"
#include "proxy/relay/reuse.h"
#include "proxy/relay/schema_change.h"
#include "proxy/relay/split.h"
#include "proxy/relay/token.h"
#include "proxy/relay/verdict_column.h"

#include <string.h>

enum {
    REPLY_COPIES = 3,          // the input, the output, and one to work on
    MAX_HELD_REPLY = 64 << 20, // for any reply but a row, since rows are streamed
};

static void forward(Client *client, const Frame *frame) {
    stream_write(&client->connection.front, frame->start, frame->size);
}

static bool fail_unexpected(Client *client, char type) {
    return connection_fail(&client->connection, SQLSTATE_PROTOCOL,
                           "pgweir: the backend sent an unexpected message of type %d", type);
}

// Called before the first reply to a statement. If the statement runs under policies, the client
// first gets the notice that says so.
static void begin_statement(Client *client, Pending *pending) {
    pending_set_state(pending, PENDING_ANSWERING);
    if (pending->internal_query || (pending->type != 'Q' && pending->type != 'E'))
        return;
    const PlanStep *step = report_running_step(client, pending);
    client->ran_redacted |= !step || step->step.redacted;
    if (step && step->notice && !pending->resumes_portal && report_runs_query(pending)) {
        size_t size = 1 + wire_peek32(step->notice + 1);
        stream_write(&client->connection.front, step->notice, size);
        client->notice_bytes += size;
    }
}

// Passes on a CommandComplete. A write that was rewritten as a SELECT gets its own tag back, so
// "SELECT 3" becomes "INSERT 0 3".
static void send_tag(Client *client, const Pending *pending, const Frame *frame) {
    const PlanStep *own = command_step(pending->command, pending->step);
    const PlanStep *step = report_running_step(client, pending);
    const char *tag = step && report_runs_query(pending) ? step->step.enforced.tag : NULL;
    Reader reader = wire_reader(frame);
    const char *count = tag && !own->step.wrapped ? strrchr(wire_get_text(&reader), ' ') : NULL;
    if (!count) {
        forward(client, frame);
        return;
    }
    Buf *out = stream_output(&client->connection.front);
    size_t begun = wire_begin(out, 'C');
    buf_add_text(out, tag);
    wire_put_text(out, count);
    wire_end(out, begun);
}

// Handles the last reply to a statement: CommandComplete, EmptyQueryResponse or PortalSuspended.
static void end_statement(Client *client, Pending *pending, const Frame *frame) {
    const Command *command = pending->command;
    bool shown = !split_hides_reply(client);
    if (shown && frame->type == 'C')
        send_tag(client, pending, frame);
    else if (shown)
        forward(client, frame);
    history_replies_note_done(client, pending);
    token_note_done(client, pending);
    if (shown && frame->type != 'I')
        report_success(client, pending, frame);
    if (frame->type == 'C' && command && !command->by_sql && command_step(command, pending->step))
        prepared_note_done(client, pending);
    pending->step++;
    pending_set_state(pending, PENDING_WAITING);
}

static void on_held_reply(Client *client, Pending *pending, const Frame *frame) {
    if (frame->type == 'D') {
        held_rows_keep(client, pending, frame);
        return;
    }
    Buf storage = {0};
    Frame ending = held_rows_pass(client, pending->held_rows, frame, &storage);
    end_statement(client, pending, &ending);
    buf_free(&storage);
}

// Removes the requests that the backend will not answer. After an error in an extended message it
// skips all up to the next Sync. If that Sync has not been sent yet, the proxy does the skipping.
static void skip_batch(Client *client) {
    for (const Pending *pending; (pending = pending_first(&client->pending));) {
        if (pending->type == 'S')
            return;
        internal_query_dropped(client, pending);
        client_pop_pending(client, false);
    }
    client_set_batch(client, BATCH_FAILED);
}

// Handles an error that answers no request. A statement_timeout that expires between messages is
// raised at the next one, which may be a Flush, and the backend then skips up to the next Sync. The
// error is the answer of a message that waits here, since that Flush may have been sent for it.
static void fail_at_flush(Client *client) {
    client_set_batch(client, BATCH_FAILED);
    if (client->head.state == HEAD_BEGUN)
        client_set_head(client, HEAD_FAILED);
}

// A statement that the backend has lost, as behind a pooler that was not detected, is prepared
// again at its next use.
static void note_missing(const Client *client, const Pending *pending, const Frame *frame) {
    if (!pending->command || !text_equal(wire_field(frame, 'C'), "26000"))
        return;
    const PlanStep *step = command_step(pending->command, pending->step);
    const StatementEntry *entry =
        alias_is_needed(step) ? statement_table_find(&client->statements, step->step.name) : NULL;
    Command *suspects[] = {pending->command, entry ? entry->current : NULL};
    for (int i = 0; i < 2; i++)
        if (suspects[i] && suspects[i]->alias[0] &&
            strstr(wire_field(frame, 'M') ?: "", suspects[i]->alias))
            suspects[i]->absent = true;
}

// Passes on an ErrorResponse or a NoticeResponse, with the client's names for its statements.
static void pass_on_report(Client *client, const Pending *pending, const Frame *frame, bool fatal) {
    Buf storage = {0};
    Frame hidden = pending ? alias_hide(frame, pending->command, pending->step, &storage) : *frame;
    if (frame->type == 'E')
        report_error(client, pending, &hidden, fatal);
    else
        report_notice(client, pending, &hidden);
    buf_free(&storage);
}

// Whether a Query was sent after these hidden messages. If they fail, as at a cancel, the backend
// skips it, and the client sends no Sync to end the skipping.
static bool is_ahead_of_query(const PendingQueue *queue) {
    uint32_t at = 0;
    while (at < queue->count && pending_at(queue, at)->internal_query == INTERNAL_QUERY_AHEAD)
        at++;
    return at > 0 && at < queue->count && pending_at(queue, at)->type == 'Q';
}

static void on_error(Client *client, Pending *pending, const Frame *frame) {
    const char *severity = wire_field(frame, 'V') ?: wire_field(frame, 'S');
    bool fatal = text_among(severity, "FATAL PANIC");
    if (fatal)
        client_set_ending(client, ENDING_BY_BACKEND);
    if (pending && pending->internal_query == INTERNAL_QUERY_NEED_MARK && !fatal) {
        pooler_take_back(client, text_equal(wire_field(frame, 'C'), "26000"));
        return;
    }
    if (pending && pending->internal_query == INTERNAL_QUERY_ABORT && !fatal)
        return;
    if (is_ahead_of_query(&client->pending) && !fatal) {
        connection_fail(&client->connection, "08006",
                        "pgweir: the backend failed to name a statement: %s",
                        wire_field(frame, 'M') ?: "");
        return;
    }
    client->token.confirmed.aborted = true;
    if (client->copy == COPY_IN)
        client_set_copy(client, pending ? COPY_POSSIBLE : COPY_NONE);
    if (pending && pending->internal_query && !fatal &&
        internal_query_survives(client, pending, wire_field(frame, 'C') ?: "")) {
        log_debug("client %s at %s: the session probe failed: %s", client->connection.user,
                  client->connection.address, wire_field(frame, 'M'));
    } else {
        pass_on_report(client, pending, frame, fatal);
        client->history.split.failed = true;
        if (pending && pending->internal_query && pending->internal_query != INTERNAL_QUERY_AHEAD)
            client_set_head(client, HEAD_FAILED);
    }
    if (!pending) {
        fail_at_flush(client);
        return;
    }
    note_missing(client, pending, frame);
    pending_set_state(pending, PENDING_FAILED);
    if (fatal || pending->type == 'Q' || pending->type == 'S')
        return;
    if (pending->type == 'P' && pending->entry && !pending->entry->name[0] &&
        !pending->internal_query)
        statement_table_set(&client->statements, "", NULL);
    skip_batch(client);
}

static bool on_ready(Client *client, const Pending *pending, const Frame *frame) {
    if ((pending->type != 'Q' && pending->type != 'S') || frame->body_size != 1)
        return fail_unexpected(client, frame->type);
    if (!pending->internal_query && split_note_ready(client, frame->body[0]))
        forward(client, frame);
    token_state_ready(&client->token.confirmed, frame->body[0]);
    bool synced = pending->type == 'S';
    client_pop_pending(client, true);
    client->transaction_status = frame->body[0];
    if (synced)
        aborted_note_synced(client);
    client->ran_redacted = false;
    if (client->transaction_status == 'I') {
        statement_table_clear(&client->portals);
        history_replies_note_idle(client);
        client->idle_count++;
        tally_end_transaction(&client->tally);
        verdicts_flush(&client->verdicts);
    }
    if (client->pending.count)
        return true;
    if (client->batch == BATCH_OPEN)
        client_set_batch(client, BATCH_NONE);
    if (client->transaction_status == 'I' && client->head.state == HEAD_NEW)
        session_idle(client->connection.session);
    return true;
}

// Whether a request of this type may get this reply. `ends` tells whether it is the request's last.
static bool is_expected(char request, char reply, bool *ends) {
    const char *parts = "", *endings = "";
    switch (request) {
    case 'Q':
        parts = "TDdCIGHcV"; // a fast-path call is queued as a Query
        break;
    case 'E':
        parts = "DdGHc", endings = "CIs";
        break;
    case 'D':
        parts = "t", endings = "Tn";
        break;
    default:
        endings = request == 'P' ? "1" : request == 'B' ? "2" : request == 'C' ? "3" : "";
    }
    *ends = reply && strchr(endings, reply);
    return *ends || (reply && strchr(parts, reply));
}

static bool on_answer(Client *client, Pending *pending, const Frame *frame) {
    bool ends;
    const PlanStep *step = command_step(pending->command, pending->step);
    if (!is_expected(pending->type, frame->type, &ends) || (step && step->error))
        return fail_unexpected(client, frame->type);
    if (pending->state == PENDING_WAITING)
        begin_statement(client, pending);
    if (pending->internal_query)
        internal_query_reply(client, pending, frame);
    else if (pending->held_rows && (frame->type == 'D' || frame->type == 'C'))
        on_held_reply(client, pending, frame);
    else if (frame->type == 'C' || frame->type == 'I' || frame->type == 's')
        end_statement(client, pending, frame);
    else if (frame->type == 't')
        portal_values_describe(client, pending->command, frame);
    else
        forward(client, frame);
    if (pending->type == 'D' && ends)
        internal_query_note_columns(pending->command, frame);
    if (frame->type == 'G') {
        client_set_copy(client, COPY_IN);
        client_set_wait(client, WAIT_NONE);
    }
    if (ends)
        client_pop_pending(client, true);
    return true;
}

// In a Query, a statement that returns no rows has no description at all.
static bool on_description(Client *client, Pending *pending, const Frame *frame) {
    Buf storage = {0};
    Frame own = verdict_column_describe(client, pending, frame, &storage);
    bool goes_on = (own.type == 'n' && pending->type == 'Q') || on_answer(client, pending, &own);
    buf_free(&storage);
    return goes_on;
}

static bool on_message(Client *client, const Frame *frame) {
    Pending *pending = pending_first(&client->pending);
    switch (frame->type) {
    case 'S':
        if (!connection_note_parameter(&client->connection, frame))
            return false;
        forward(client, frame);
        return true;
    case 'A':
        forward(client, frame);
        return true;
    case 'N':
        pass_on_report(client, pending, frame, false);
        return true;
    case 'E':
        on_error(client, pending, frame);
        return true;
    default:
        if (!pending)
            return fail_unexpected(client, frame->type);
        if (frame->type == 'T')
            return on_description(client, pending, frame);
        return frame->type == 'Z' ? on_ready(client, pending, frame)
                                  : on_answer(client, pending, frame);
    }
}

// Passes on the rest of a row and all rows after it, in one piece. The last may be incomplete.
static void relay_rows(Client *client) {
    const char *bytes = stream_input(&client->connection.back);
    size_t available = stream_available(&client->connection.back),
           at = client->connection.reply_left;
    while (at + WIRE_HEADER_SIZE <= available && (bytes[at] == 'D' || bytes[at] == 'd')) {
        uint32_t length = wire_peek32(bytes + at + 1);
        if (length < 4 || length > WIRE_MAX_MESSAGE)
            break;
        client->tally.rows_passed += bytes[at] == 'D';
        at += 1 + length;
    }
    size_t length = at < available ? at : available;
    client->connection.reply_left = at - length;
    stream_write(&client->connection.front, bytes, length);
    stream_consume(&client->connection.back, length);
}

// Makes room for a big reply that must be held whole. Returns false, for the caller to pass on.
static bool make_room(Client *client, const Frame *frame) {
    Stream *back = &client->connection.back;
    if (frame->size <= STREAM_HIGH_MARK || frame->size < back->in.capacity ||
        (budget_fits(frame->size * REPLY_COPIES) && stream_expect(back, frame->size)))
        return false;
    Error error = {0};
    metered_explain_memory(&error);
    return connection_fail_with(&client->connection, &error);
}

// Returns false if the reply is still to be handled as any other.
static bool take_for_reuse(Client *client, const Frame *frame) {
    static const char parsed[] = "1\0\0\0\4";
    ReuseReply reply = reuse_take_reply(client, frame);
    if (reply == REUSE_REPLY_HIDDEN)
        stream_consume(&client->connection.back, frame->size);
    else if (reply == REUSE_REPLY_LATER)
        on_message(client, &(Frame){'1', parsed, &parsed[WIRE_HEADER_SIZE], WIRE_HEADER_SIZE, 0});
    return reply != REUSE_REPLY_PASSES;
}

static bool relay_message(Client *client) {
    Stream *back = &client->connection.back;
    Frame frame;
    Framing framing = wire_frame(stream_input(back), stream_available(back), true, &frame);
    if (framing == FRAMING_NONE)
        return false;
    if (framing == FRAMING_INVALID)
        return fail_unexpected(client, *stream_input(back));
    if (reuse_is_trying(client) && framing == FRAMING_WHOLE && take_for_reuse(client, &frame))
        return true;
    Pending *pending = pending_first(&client->pending);
    if (pending && (pending->marked_until || pending->consultation) &&
        !history_replies_admit(client, pending, &frame))
        return false;
    if ((frame.type == 'D' || frame.type == 'd') && pending && !pending->internal_query &&
        !pending->held_rows && (pending->type == 'Q' || pending->type == 'E')) {
        if (pending->state == PENDING_WAITING)
            begin_statement(client, pending);
        if (verdict_column_begin_row(client, pending, &frame))
            return verdict_column_relay_row(client);
        relay_rows(client);
        return true;
    }
    if (frame.size > MAX_HELD_REPLY)
        return connection_fail(&client->connection, "54000",
                               "pgweir: the backend sent a message of %zu bytes", frame.size);
    if (framing == FRAMING_PARTIAL)
        return make_room(client, &frame);
    if (schema_change_holds_back(client, &frame) ||
        (frame.type == 'E' && pending && !report_admit_error(client, pending, &frame)))
        return false;
    stream_consume(back, frame.size);
    return on_message(client, &frame);
}

void reply_relay(Client *client) {
    if (!verdict_column_relay_row(client))
        return;
    if (client->connection.reply_left)
        relay_rows(client);
    while (client->connection.phase == PHASE_READY && relay_message(client))
        continue;
}
