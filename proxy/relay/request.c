#include "proxy/relay/request.h"

#include "base/text.h"
#include "proxy/plan/planner.h"
#include "proxy/relay/internal_query.h"
#include "proxy/relay/prepared.h"

#include <string.h>

#define STAND_IN "pgweir_refused"

enum {
    MAX_SMALL_MESSAGE = 10000,  // as in the backend; also the room for names in a big one
    MAX_TYPES_SIZE = 4 * 65536, // in a Parse
    MAX_PENDING = 64 * 1024,
};

// Each on_*() returns true when it has dealt with the message, and false if that must wait or the
// client has failed. What is not here yet of the message is dropped, unless it was forwarded.

static bool forward(Client *client, const Frame *frame) {
    stream_write(&client->back, frame->start, WIRE_HEADER_SIZE + frame->body_size);
    client->dropping = false;
    return true;
}

static bool fail_malformed(Client *client, const Frame *frame) {
    return client_fail(client, SQLSTATE_PROTOCOL, "pgweir: invalid message of type %d",
                       frame->type);
}

static bool is_simple(const Frame *frame) {
    return frame->type == 'Q' || frame->type == 'F';
}

static void end_batch(Client *client) {
    client->batch++;
    session_synced(client->session);
}

static void change_name(Client *client, Pending *pending, StatementTable *names, const char *name) {
    pending->names = names;
    pending->name = statement_table_sent(names, name, pending->command, client->batch);
}

// A Query ends the unnamed statement.
static void note_query(Client *client, Command *command) {
    Pending *pending = pending_push(&client->pending, 'Q', command);
    if (client->statements.unnamed) {
        pending->names = &client->statements;
        pending->name = statement_table_sent(pending->names, "", NULL, client->batch);
    }
    end_batch(client);
}

// Releases `failure`. A Parse keeps its name, since even a failed one ends the unnamed statement.
static bool send_stand_in(Client *client, const Frame *frame, Command *failure) {
    Buf *out = stream_output(&client->back);
    if (is_simple(frame)) {
        wire_add(out, 'Q', STAND_IN, sizeof STAND_IN);
        note_query(client, failure);
    } else {
        bool unnamed = frame->type == 'P' && frame->body_size && !frame->body[0];
        wire_add_parse(out, unnamed ? "" : INTERNAL_QUERY_NAME, STAND_IN);
        Pending *pending = pending_push(&client->pending, 'P', failure);
        if (unnamed)
            change_name(client, pending, &client->statements, "");
        client->batch_open = client->skipping = true;
    }
    command_release(failure);
    return true;
}

static bool refuse(Client *client, const Frame *frame, const char *sql, const char *hint,
                   const char *reason) {
    Error error = {0};
    error_refuse(&error, hint, "%s", reason);
    return send_stand_in(client, frame, planner_failure(client, sql, &error));
}

static bool refuse_size(Client *client, const Frame *frame) {
    Error error = {0};
    error_refuse(&error, "Split it up, or send the data as parameters or with COPY.",
                 "the statement is longer than max_statement_bytes (%zu)",
                 client->max_statement_bytes);
    return send_stand_in(client, frame, planner_failure(client, "", &error));
}

static bool refuse_hoard(Client *client, const Frame *frame, const char *sql) {
    return refuse(client, frame, sql, "DEALLOCATE those that you no longer need.",
                  "this connection's prepared statements exceed max_prepared_bytes");
}

// The backend converts a name to its own encoding. Only in UTF-8 do equal names mean equal bytes.
static bool is_plain_name(const Client *client, const char *name) {
    for (size_t left = strlen(name), width; left; name += width, left -= width) {
        width = *name & 0x80 ? text_utf8_width(name, left) : 1;
        if (!width || (width > 1 && client->left_utf8))
            return false;
    }
    return true;
}

static bool refuse_name(Client *client, const Frame *frame) {
    return refuse(client, frame, "", "Use an ASCII name, or keep client_encoding at UTF8.",
                  "the name of a statement or portal is neither ASCII nor UTF-8");
}

// NULL if the message must wait.
static Command *own_command(Client *client, const char *sql, size_t length, const Reader *types) {
    Plan *plan = client->turn.command ? NULL : planner_text(client, sql, length);
    if (plan)
        client->turn.command = command_new(&client->worker->commands, &client->held, plan, sql,
                                           length, types->at, wire_left(types));
    return client->turn.command;
}

static bool on_query(Client *client, const Frame *frame) {
    Reader reader = wire_reader(frame);
    const char *sql = wire_get_text(&reader);
    if (reader.failed || wire_left(&reader))
        return fail_malformed(client, frame);
    Command *command = own_command(client, sql, frame->body_size - 1, &reader), *failure;
    if (!command || !prepared_check_executes(client, command, &failure))
        return false;
    if (command->plan->error || failure)
        return send_stand_in(client, frame, failure ? failure : command_retain(command));
    if (command->plan->prepares && client->held > client->max_prepared_bytes)
        return refuse_hoard(client, frame, sql);
    Buf *out = stream_output(&client->back);
    size_t begun = wire_begin(out, 'Q');
    command_render(command, out);
    buf_add_char(out, '\0');
    wire_end(out, begun);
    prepared_note_run(client, command);
    note_query(client, command);
    return true;
}

static bool on_parse(Client *client, const Frame *frame) {
    Reader reader = wire_reader(frame);
    const char *name = wire_get_text(&reader), *sql = wire_get_text(&reader);
    if (reader.failed)
        return fail_malformed(client, frame);
    size_t length = (size_t)(reader.at - sql) - 1;
    if (length > client->max_statement_bytes)
        return refuse_size(client, frame);
    if (!is_plain_name(client, name))
        return refuse_name(client, frame);
    Command *command = own_command(client, sql, length, &reader);
    if (!command)
        return false;
    if (command->plan->error)
        return send_stand_in(client, frame, command_retain(command));
    if ((name[0] || command->plan->prepares) && client->held > client->max_prepared_bytes)
        return refuse_hoard(client, frame, sql);
    command_add_parse(command, name, stream_output(&client->back));
    change_name(client, pending_push(&client->pending, 'P', command), &client->statements, name);
    return client->batch_open = true;
}

// Queues and forwards a message that uses `command`, which it releases.
static Pending *send_use(Client *client, const Frame *frame, Command *command) {
    Pending *pending = pending_push(&client->pending, frame->type, command);
    command_release(command);
    client->batch_open = forward(client, frame);
    return pending;
}

static bool on_bind(Client *client, const Frame *frame) {
    Reader reader = wire_reader(frame);
    const char *portal = wire_get_text(&reader), *name = wire_get_text(&reader);
    if (reader.failed)
        return fail_malformed(client, frame);
    if (!is_plain_name(client, portal) || !is_plain_name(client, name))
        return refuse_name(client, frame);
    Command *command = prepared_find(client, name), *failure = NULL;
    if (command && command->plan->error)
        return send_stand_in(client, frame, command);
    if (!command || !prepared_check_executes(client, command, &failure) || failure) {
        command_release(command);
        return failure && send_stand_in(client, frame, failure);
    }
    change_name(client, send_use(client, frame, command), &client->portals, portal);
    return true;
}

static bool on_describe(Client *client, const Frame *frame, char kind, const char *name) {
    Command *command = NULL;
    if (kind == 'P' && !statement_table_resolve(statement_table_find(&client->portals, name),
                                                client->batch, &command))
        return internal_query_await(client);
    command = kind == 'P' ? command_retain(command) : prepared_find(client, name);
    if (kind == 'S' && !command)
        return false;
    if (command && command->plan->error)
        return send_stand_in(client, frame, command);
    send_use(client, frame, command);
    return true;
}

static bool on_describe_or_close(Client *client, const Frame *frame) {
    Reader reader = wire_reader(frame);
    char kind = wire_get8(&reader);
    const char *name = wire_get_text(&reader);
    if (reader.failed || (kind != 'S' && kind != 'P'))
        return fail_malformed(client, frame);
    if (!is_plain_name(client, name))
        return refuse_name(client, frame);
    if (frame->type == 'D')
        return on_describe(client, frame, kind, name);
    change_name(client, send_use(client, frame, NULL),
                kind == 'S' ? &client->statements : &client->portals, name);
    return true;
}

// A portal that is not known here is a cursor, which was judged when it was declared.
static bool on_execute(Client *client, const Frame *frame) {
    Reader reader = wire_reader(frame);
    const char *name = wire_get_text(&reader);
    if (reader.failed)
        return fail_malformed(client, frame);
    if (!is_plain_name(client, name))
        return refuse_name(client, frame);
    Name *portal = statement_table_find(&client->portals, name);
    Command *command, *failure = NULL;
    if (!statement_table_resolve(portal, client->batch, &command))
        return internal_query_await(client);
    bool continued = command && portal->executed;
    if (command && !continued && !prepared_check_executes(client, command, &failure))
        return false;
    if (failure)
        return send_stand_in(client, frame, failure);
    if (command) {
        prepared_note_run(client, command);
        portal->executed = true;
    }
    Pending *pending = send_use(client, frame, command_retain(command));
    pending->continued = continued;
    pending->doubtful = name[0] && client->declared;
    return true;
}

static bool send_sync(Client *client) {
    wire_add(stream_output(&client->back), 'S', NULL, 0);
    pending_push(&client->pending, 'S', NULL);
    client->batch_open = client->skipping = false;
    end_batch(client);
    return true;
}

// The backend would ignore a Sync or a Flush here, or not, if it has just failed. Dropping them
// leaves no doubt about what it will answer.
static bool on_copy_message(Client *client, const Frame *frame) {
    if (frame->type == 'S' || frame->type == 'H')
        return true;
    if (!memchr("dcf", frame->type, 3))
        return client_fail(client, SQLSTATE_PROTOCOL,
                           "pgweir: unexpected message of type %d during COPY", frame->type);
    client->copy_in = frame->type == 'd';
    return forward(client, frame);
}

// The client has had an errand's error in place of an answer to this message.
static bool on_failed_turn(Client *client, const Frame *frame) {
    if (is_simple(frame))
        return send_sync(client);
    return client->batch_open = client->skipping = true;
}

static bool on_judged_message(Client *client, const Frame *frame) {
    if (!client->turn.begun) {
        if (!planner_follow(client))
            return client_fail(client, "57P01", "pgweir: this database is no longer served here");
        client->turn.begun = true;
        client->turn.snapshot_id = client->snapshot_id;
        (void)cancel_take(client->cancel);
    } else if (cancel_take(client->cancel) && !client->pending.count) {
        Error error = {0};
        error_set(&error, "57014", "canceling statement due to user request");
        return send_stand_in(client, frame, planner_failure(client, "", &error));
    }
    switch (frame->type) {
    case 'Q':
        return on_query(client, frame);
    case 'P':
        return on_parse(client, frame);
    case 'B':
        return on_bind(client, frame);
    case 'E':
        return on_execute(client, frame);
    default:
        return on_describe_or_close(client, frame);
    }
}

static bool is_too_long(const Client *client, const Frame *frame) {
    size_t limit = WIRE_HEADER_SIZE + client->max_statement_bytes + 1;
    return (frame->type == 'Q' && frame->size > limit) ||
           (frame->type == 'P' && frame->size > limit + MAX_SMALL_MESSAGE + MAX_TYPES_SIZE);
}

static bool on_message(Client *client, const Frame *frame) {
    if (frame->type == 'X' && (client->copy_in || !client->may_copy_in))
        return client->finished = forward(client, frame);
    if (client->copy_in)
        return on_copy_message(client, frame);
    bool is_full =
        client->pending.count >= MAX_PENDING || client->held > client->max_prepared_bytes;
    if (client->may_copy_in || (is_full && client->pending.count))
        return internal_query_await(client);
    if (client->turn.failed)
        return on_failed_turn(client, frame);
    if (frame->type == 'S')
        return send_sync(client);
    if (frame->type == 'H')
        return forward(client, frame);
    if (client->skipping || memchr("dcf", frame->type, 3)) // the rest of a COPY that has failed
        return true;
    if (frame->type == 'F')
        return refuse(client, frame, "", "Call the function in a SELECT.", "a fast-path call");
    return is_too_long(client, frame) ? refuse_size(client, frame)
                                      : on_judged_message(client, frame);
}

// Whether enough of the message is here. Big ones that need no judging are streamed.
static bool is_ready(Client *client, const Frame *frame, bool whole) {
    if (frame->type && memchr("DECSHXc", frame->type, 7))
        return frame->size <= MAX_SMALL_MESSAGE ? whole : fail_malformed(client, frame);
    if (!frame->type || !memchr("QPBFdf", frame->type, 6))
        return fail_malformed(client, frame);
    if (whole || frame->type == 'd')
        return true;
    return frame->body_size > MAX_SMALL_MESSAGE &&
           (is_too_long(client, frame) || !memchr("QP", frame->type, 2));
}

static void end_turn(Client *client) {
    planner_forget(client);
    command_release(client->turn.command);
    client->turn = (Turn){0};
}

static bool relay_rest(Client *client) {
    size_t available = stream_available(&client->front);
    size_t length = available < client->request_left ? available : client->request_left;
    if (!client->dropping)
        stream_write(&client->back, stream_input(&client->front), length);
    stream_consume(&client->front, length);
    client->request_left -= length;
    client->starved = length == 0;
    return length > 0;
}

static bool relay_message(Client *client) {
    Stream *front = &client->front;
    Frame frame;
    Framing framing = wire_frame(stream_input(front), stream_available(front), true, &frame);
    if (framing == FRAMING_INVALID)
        return client_fail(client, SQLSTATE_PROTOCOL, "pgweir: invalid message length");
    client->starved =
        framing == FRAMING_NONE || !is_ready(client, &frame, framing == FRAMING_WHOLE);
    client->dropping = true;
    if (client->starved || !on_message(client, &frame))
        return false;
    stream_consume(front, WIRE_HEADER_SIZE + frame.body_size);
    client->request_left = frame.size - WIRE_HEADER_SIZE - frame.body_size;
    end_turn(client);
    return true;
}

bool request_relay(Client *client) {
    client->starved = false;
    while (client->phase == PHASE_READY && !client->away && !client->awaiting &&
           !client->finished) {
        if (stream_unsent(&client->back) >= STREAM_HIGH_MARK)
            return true;
        if (!(client->request_left ? relay_rest(client) : relay_message(client)))
            break;
    }
    return false;
}
