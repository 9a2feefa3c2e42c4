#include "proxy/relay/request.h"

#include "base/text.h"
#include "proxy/observe/metrics.h"
#include "proxy/relay/alias.h"
#include "proxy/relay/backlog.h"
#include "proxy/relay/bound_settings.h"
#include "proxy/relay/held_rows.h"
#include "proxy/relay/history.h"
#include "proxy/relay/history_needs.h"
#include "proxy/relay/internal_query.h"
#include "proxy/relay/naming.h"
#include "proxy/relay/planning.h"
#include "proxy/relay/pooler.h"
#include "proxy/relay/portal_values.h"
#include "proxy/relay/prepared.h"
#include "proxy/relay/split.h"
#include "proxy/relay/supply.h"
#include "proxy/relay/token.h"
#include "proxy/relay/verdict_column.h"
#include "rewriter/message.h"

#include <string.h>

#define PREPARED_REASON "this connection's prepared statements exceed max_prepared_bytes"
#define PREPARED_HINT "DEALLOCATE those that you no longer need."

enum {
    MAX_SMALL_MESSAGE = 10000,  // the backend's limit; also the room for a big message's names
    MAX_TYPES_SIZE = 4 * 65536, // in a Parse
};

// Each on_*() returns true when it has dealt with the message, and false if the message must wait
// or the connection has failed. If only the start of a big message has arrived, its rest is
// forwarded if the start was, and is dropped otherwise.

static bool forward(Client *client, const Frame *frame) {
    stream_write(&client->connection.back, frame->start, WIRE_HEADER_SIZE + frame->body_size);
    client->rest.forwarded = true;
    return true;
}

// Forwards a message with `alias` in place of `name`, which points into it.
static void forward_as(Client *client, const Frame *frame, const char *name, const char *alias) {
    Stream *back = &client->connection.back;
    Buf *out = stream_output(back);
    size_t name_length = strlen(name), alias_length = strlen(alias);
    const char *rest = name + name_length;
    buf_add_char(out, frame->type);
    wire_put32(out, (uint32_t)(frame->size - 1 - name_length + alias_length));
    buf_add(out, frame->body, (size_t)(name - frame->body));
    buf_add(out, alias, alias_length);
    stream_write(back, rest, (size_t)(frame->body + frame->body_size - rest));
    client->rest.forwarded = true;
}

static bool fail_malformed(Client *client, const Frame *frame) {
    return connection_fail(&client->connection, SQLSTATE_PROTOCOL,
                           "pgweir: invalid message of type %d", frame->type);
}

static bool is_simple_protocol(const Frame *frame) {
    return frame->type == 'Q' || frame->type == 'F';
}

static void end_batch(Client *client) {
    client->batch_number++;
    client->sent_flush = false;
    session_synced(client->connection.session);
}

static void note_meaning_of_name(Client *client, Pending *pending, StatementTable *table,
                                 const char *name) {
    client_expect_name(client, pending, table, name, pending->command);
}

// Queues a Query that was sent. A Query also ends the unnamed statement, and the batch.
static Pending *push_query(Client *client, Command *command) {
    Pending *pending = pending_push(&client->pending, 'Q', command);
    if (client->statements.unnamed)
        client_expect_name(client, pending, &client->statements, "", NULL);
    end_batch(client);
    return pending;
}

// Sends a stand-in in place of the message, so that the client gets the error of `failure`, which
// it releases. The stand-in for a Parse of the unnamed statement is unnamed too, because even a
// failed Parse ends that statement.
static bool send_stand_in(Client *client, const Frame *frame, Command *failure) {
    Buf *out = stream_output(&client->connection.back);
    if (is_simple_protocol(frame)) {
        naming_begin_query(client);
        wire_add(out, 'Q', PLAN_STAND_IN, sizeof PLAN_STAND_IN);
        push_query(client, failure);
    } else {
        bool unnamed = frame->type == 'P' && frame->body_size && !frame->body[0];
        if (unnamed)
            naming_end_unnamed(client);
        wire_add_parse(out, unnamed ? "" : INTERNAL_QUERY_NAME, PLAN_STAND_IN);
        Pending *pending = pending_push(&client->pending, 'P', failure);
        if (unnamed)
            note_meaning_of_name(client, pending, &client->statements, "");
        client_set_batch(client, BATCH_FAILED);
    }
    command_release(failure);
    return true;
}

static bool refuse(Client *client, const Frame *frame, const char *sql, const char *hint,
                   const char *reason) {
    Error error = {0};
    error_refuse(&error, hint, "%s", reason);
    return send_stand_in(client, frame, planning_failure(client, sql, &error));
}

static bool refuse_size(Client *client, const Frame *frame) {
    Error error = {0};
    message_refuse_size(&error, client->planner.max_statement_bytes);
    return send_stand_in(client, frame, planning_failure(client, "", &error));
}

static bool refuse_memory(Client *client, const Frame *frame) {
    Error error = {0};
    metered_explain_memory(&error);
    return send_stand_in(client, frame, planning_failure(client, "", &error));
}

// The backend rejects such a Parse before it looks at what the statements mean.
static bool fail_several(Client *client, const Frame *frame, const char *sql) {
    Error error = {0};
    error_set(&error, SQLSTATE_SYNTAX, "cannot insert multiple commands into a prepared statement");
    Command *failure = planning_failure(client, sql, &error);
    failure->plan->fails_even_if_aborted = true;
    return send_stand_in(client, frame, failure);
}

// Whether the proxy can tell this name of a statement or portal from all others. The backend
// converts names to its own encoding, so outside ASCII and UTF-8 two spellings could name one
// statement.
static bool is_plain_name(const Client *client, const char *name) {
    if (name[0] && text_starts_with(name, COMMAND_RESERVED_PREFIX))
        return false;
    for (size_t left = strlen(name), width; left; name += width, left -= width) {
        width = *name & 0x80 ? text_utf8_width(name, left) : 1;
        if (!width || (width > 1 && client->connection.left_utf8))
            return false;
    }
    return true;
}

static bool refuse_name(Client *client, const Frame *frame) {
    return refuse(
        client, frame, "",
        "Use an ASCII name, or keep client_encoding at UTF8. Also, " INTERNAL_QUERY_RESERVED ".",
        "the name of a statement or portal is neither ASCII nor UTF-8, or is reserved");
}

// The head message's text with its plan, which `client->head` keeps. NULL if the message must wait.
static Command *plan_head(Client *client, const char *sql, size_t length, const Reader *types) {
    Plan *plan = client->head.command
                     ? NULL
                     : planning_get(client, sql, length, types->at, wire_left(types));
    if (plan)
        client->head.command = command_new(&client->group->commands, &client->command_bytes, plan,
                                           sql, length, types->at, wire_left(types));
    return client->head.command;
}

static bool is_too_long(const Client *client, const Frame *frame) {
    size_t limit = WIRE_HEADER_SIZE + client->planner.max_statement_bytes + 1;
    return (frame->type == 'Q' && frame->size > limit) ||
           (frame->type == 'P' && frame->size > limit + MAX_SMALL_MESSAGE + MAX_TYPES_SIZE);
}

// Plans a Query that is too long. Those of its statements run that end within the limit.
static Command *plan_start(Client *client, const Frame *frame) {
    Arena arena = {0};
    size_t limit = client->planner.max_statement_bytes;
    size_t length = strnlen(frame->body, frame->body_size < limit ? frame->body_size : limit);
    client->planner.cut_short = true;
    Command *command =
        plan_head(client, arena_strndup(&arena, frame->body, length), length, &(Reader){0});
    client->planner.cut_short = false;
    arena_free(&arena);
    return command;
}

// Whether the client may prepare one more statement.
static bool check_room_to_prepare(const Client *client, Error *error) {
    if (client->command_bytes > client->planner.max_prepared_bytes)
        return error_refuse(error, PREPARED_HINT, PREPARED_REASON);
    if (!backlog_forbids_preparing(client))
        return true;
    metered_explain_memory(error);
    return error_detail(error, "This connection's prepared statements count. " PREPARED_HINT);
}

// Makes the first PREPARE fail, if there is no room for more. It takes over `command`.
static Command *limit_prepares(const Client *client, Command *command) {
    if (!command->plan->prepares)
        return command;
    Error error = {0};
    if (check_room_to_prepare(client, &error))
        return command;
    int step = 0;
    while (command_step(command, step)->step.kind != STEP_PREPARE)
        step++;
    Command *cut = planning_cut(command, step, &error);
    command_release(command);
    return cut;
}

static bool on_query(Client *client, const Frame *frame) {
    Reader reader = wire_reader(frame);
    const char *sql = wire_get_text(&reader);
    bool too_long = is_too_long(client, frame) || frame->size > WIRE_HEADER_SIZE + frame->body_size;
    if (!too_long && (reader.failed || wire_left(&reader)))
        return fail_malformed(client, frame);
    Command *failure, *command = too_long ? plan_start(client, frame)
                                          : plan_head(client, sql, frame->body_size - 1, &reader);
    if (!command || !prepared_check_executes(client, command, &failure))
        return false;
    if (failure) { // it must last, in case the message waits
        command_release(command);
        command = client->head.command = failure;
    }
    command = limit_prepares(client, command_retain(command));
    if (!(command = supply_query(client, command)))
        return false;
    if (command->plan->error)
        return send_stand_in(client, frame, command);
    naming_begin_query(client);
    naming_send_query(client, command);
    prepared_note_run(client, command);
    history_note_sent(client, push_query(client, command), NULL);
    client->head.tokens.sent = true;
    command_release(command);
    return true;
}

// Whether the client has sent a Bind after the Parse at the head, in the same batch. If not, an
// unnamed statement is probably meant for a later transaction, where it will need an alias.
static bool is_bound_at_once(const Client *client) {
    const char *parse = stream_input(&client->connection.front);
    size_t size = 1 + wire_peek32(parse + 1),
           left = stream_available(&client->connection.front) - size;
    const char *next = parse + size;
    for (Frame frame; wire_frame(next, left, true, &frame) == FRAMING_WHOLE && frame.type == 'D';) {
        next += frame.size;
        left -= frame.size;
    }
    return left == 0 || (*next != 'S' && *next != 'H');
}

static bool send_parse(Client *client, const char *name, Command *command) {
    Command *taken = NULL;
    if ((name[0] && !naming_resolve(client, name, &taken)) ||
        !prepared_before_parse(client, command) || !token_admits(client, command))
        return false;
    if (!name[0])
        naming_end_unnamed(client);
    if (taken)
        naming_send_duplicate(client, name, command);
    else
        naming_send_parse(client, name, command, name[0] || !is_bound_at_once(client));
    Pending *pending = pending_push(&client->pending, 'P', command);
    client->head.tokens.sent = true;
    if (!taken)
        note_meaning_of_name(client, pending, &client->statements, name);
    client_set_batch(client, BATCH_OPEN);
    return true;
}

// Whether a Parse of several statements is sent, so that the client gets the backend's very error.
static bool leaves_to_backend(const Client *client, const Plan *plan) {
    return client->planner.lets_pass && !client->connection.backend->portable &&
           !plan->touches_token && !plan->renames && !plan->executes && !plan->value_count &&
           !plan->steps[plan->step_count - 1].error;
}

static bool on_parse(Client *client, const Frame *frame) {
    Reader reader = wire_reader(frame);
    const char *name = wire_get_text(&reader), *sql = wire_get_text(&reader);
    if (reader.failed)
        return fail_malformed(client, frame);
    size_t length = (size_t)(reader.at - sql) - 1;
    if (length > client->planner.max_statement_bytes)
        return refuse_size(client, frame);
    if (!is_plain_name(client, name))
        return refuse_name(client, frame);
    Command *command = plan_head(client, sql, length, &reader);
    if (!command)
        return false;
    if (command->plan->several && !leaves_to_backend(client, command->plan))
        return fail_several(client, frame, sql);
    if (command->plan->error)
        return send_stand_in(client, frame, command_retain(command));
    if (name[0] || command->plan->prepares || client->head.tokens.found.count) {
        Error error = {0};
        if (!token_check_parse(client, command, &error) ||
            ((name[0] || command->plan->prepares) && !check_room_to_prepare(client, &error)))
            return send_stand_in(client, frame, planning_failure(client, sql, &error));
    }
    return send_parse(client, name, command);
}

// Queues and forwards a message that uses `command`, which it releases. If the message names that
// as a prepared statement, `name` points to where it does.
static Pending *forward_with_command(Client *client, const Frame *frame, Command *command,
                                     const char *name) {
    Pending *pending = pending_push(&client->pending, frame->type, command);
    if (name && command->alias[0])
        forward_as(client, frame, name, command->alias);
    else
        forward(client, frame);
    command_release(command);
    client_set_batch(client, BATCH_OPEN);
    return pending;
}

// It releases `command`.
static bool send_bind(Client *client, Command *command, const Frame *frame) {
    Reader reader = wire_reader(frame);
    const char *portal = wire_get_text(&reader), *name = wire_get_text(&reader);
    Command *failure = NULL;
    if (portal_values_apply(client, command)) {
        client->head.tokens.sent = portal_values_bind(client, command, frame, reader, &failure);
        command_release(command);
        return client->head.tokens.sent || (failure && send_stand_in(client, frame, failure));
    }
    note_meaning_of_name(client, forward_with_command(client, frame, command, name),
                         &client->portals, portal);
    client->head.tokens.sent = true;
    return true;
}

static bool on_bind(Client *client, const Frame *frame) {
    Reader reader = wire_reader(frame);
    const char *portal = wire_get_text(&reader), *name = wire_get_text(&reader);
    if (reader.failed)
        return fail_malformed(client, frame);
    if (!is_plain_name(client, portal) || !is_plain_name(client, name))
        return refuse_name(client, frame);
    if (!verdict_column_await_bind(client, name, frame))
        return false;
    Command *command = token_for_bind(prepared_find(client, name), reader), *failure = NULL;
    if (command && command->plan->error)
        return send_stand_in(client, frame, command);
    if (!command || !prepared_check_executes(client, command, &failure) || failure ||
        !bound_settings_allow(client, command, frame, reader, &failure) ||
        !token_admits(client, command)) {
        command_release(command);
        return failure && send_stand_in(client, frame, failure);
    }
    Buf storage = {0};
    Frame fitted = verdict_column_fit(client, command, frame, &storage);
    bool done = send_bind(client, command, &fitted);
    buf_free(&storage);
    return done;
}

static bool on_describe(Client *client, const Frame *frame, char kind, const char *name) {
    Command *command = NULL;
    if (kind == 'P' && !statement_table_resolve(statement_table_find(&client->portals, name),
                                                client->batch_number, &command))
        return client_await_replies(client);
    command = kind == 'P' ? command_retain(command) : prepared_find_to_describe(client, name);
    if (kind == 'S' && !command)
        return false;
    if (command && command->plan->error)
        return send_stand_in(client, frame, command);
    forward_with_command(client, frame, command, kind == 'S' ? name : NULL);
    return true;
}

static bool close_statement(Client *client, const Frame *frame, const char *name) {
    Command *command;
    if (!naming_resolve(client, name, &command))
        return false;
    char missing[COMMAND_ALIAS_SIZE];
    if (!command)
        alias_missing(missing);
    forward_as(client, frame, name, command ? command->alias : missing);
    note_meaning_of_name(client, pending_push(&client->pending, 'C', NULL), &client->statements,
                         name);
    client_set_batch(client, BATCH_OPEN);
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
    if (kind == 'S')
        return close_statement(client, frame, name);
    note_meaning_of_name(client, forward_with_command(client, frame, NULL, NULL), &client->portals,
                         name);
    return true;
}

// A counted write is run to its end at once, whatever the limit on its rows: see held_rows.h.
static Pending *send_execute(Client *client, const Frame *frame, Command *command, bool continued) {
    Reader reader = wire_reader(frame);
    const char *name = wire_get_text(&reader);
    const PlanStep *running = history_needs_running(client, command, 0);
    int32_t limit = (int32_t)wire_get32(&reader);
    HeldRows *held =
        running && running->step.history.counts.count && !command_step(command, 0)->step.wrapped
            ? held_rows_expect(client, name, continued, limit > 0 ? (uint32_t)limit : 0)
            : NULL;
    if (!held)
        return forward_with_command(client, frame, command_retain(command), NULL);
    Buf *out = stream_output(&client->connection.back);
    size_t begun = wire_begin(out, 'E');
    wire_put_text(out, name);
    wire_put32(out, 0);
    wire_end(out, begun);
    client_set_batch(client, BATCH_OPEN);
    Pending *pending = pending_push(&client->pending, 'E', command);
    pending->held_rows = held;
    return pending;
}

// A portal that is not known here is a cursor, whose policies were applied when it was declared.
static bool on_execute(Client *client, const Frame *frame) {
    Reader reader = wire_reader(frame);
    const char *name = wire_get_text(&reader);
    if (reader.failed)
        return fail_malformed(client, frame);
    if (!is_plain_name(client, name))
        return refuse_name(client, frame);
    StatementEntry *portal = statement_table_find(&client->portals, name);
    Command *command, *failure = NULL;
    if (!statement_table_resolve(portal, client->batch_number, &command))
        return client_await_replies(client);
    bool continued = command && portal->executed;
    bool is_first = command && !continued;
    if ((is_first && !prepared_before_execute(client, command, &failure)) ||
        (!failure && !history_admit_execute(client, name, command, continued, &failure)) ||
        (is_first && !failure && !portal_values_execute(client, portal, command, &failure)))
        return false;
    if (failure)
        return send_stand_in(client, frame, failure);
    if (is_first)
        naming_before_execute(client, command);
    if (command) {
        prepared_note_run(client, command);
        portal->executed = true;
    }
    Buf storage = {0};
    Frame fitted = verdict_column_fit(client, command, frame, &storage);
    Pending *pending = send_execute(client, &fitted, command, continued);
    history_note_sent(client, pending, name);
    buf_free(&storage);
    client->head.tokens.sent = !continued;
    pending->resumes_portal = continued;
    pending->may_be_cursor = name[0] && client->may_have_cursors;
    return true;
}

static bool send_sync(Client *client) {
    wire_add(stream_output(&client->connection.back), 'S', NULL, 0);
    pending_push(&client->pending, 'S', NULL);
    client_set_batch(client, BATCH_NONE);
    end_batch(client);
    return true;
}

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
    return result == SUPPLY_READY ? forward(client, frame) : fail_copy(client, &error);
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
    return frame->type == 'd' ? forward(client, frame) : end_copy(client, frame);
}

// Drops a message whose internal query has failed. The client has had that error as its answer, so
// only what follows an error remains: a ReadyForQuery, or skipping up to the next Sync.
static bool on_failed_head(Client *client, const Frame *frame) {
    if (is_simple_protocol(frame))
        return send_sync(client);
    client_set_batch(client, BATCH_FAILED);
    return true;
}

// Gives a Query the plan that fails with this error after its opening transaction commands. Returns
// false if it has none.
static bool fail_after_opening(Client *client, const Frame *frame, const Error *error) {
    size_t length = strnlen(frame->body, frame->body_size);
    if (frame->type != 'Q' || length == frame->body_size)
        return false;
    Plan *plan = planner_give_up(&client->planner, frame->body, error);
    if (plan->error) {
        plan_release(plan);
        return false;
    }
    command_release(client->head.command);
    client->head.command = command_new(&client->group->commands, &client->command_bytes, plan,
                                       frame->body, length, NULL, 0);
    return true;
}

// Forwards a fast-path call if the login passes unchecked. Like a Query, it ends the batch.
static bool on_function_call(Client *client, const Frame *frame) {
    if (!client->planner.lets_pass)
        return refuse(client, frame, "", "Call the function in a SELECT.", "a fast-path call");
    client->connection.ran_unchecked = true;
    pending_push(&client->pending, 'Q', NULL);
    end_batch(client);
    return forward(client, frame);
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
        if (!fail_after_opening(client, frame, &error))
            return send_stand_in(client, frame, planning_failure(client, "", &error));
    }
    if (!pooler_lease(client) || !pooler_admits(client, frame))
        return false;
    bool ends_unnamed =
        frame->type == 'Q' || (frame->type == 'P' && frame->body_size && !frame->body[0]);
    if (ends_unnamed && !naming_may_end_unnamed(client))
        return false;
    switch (frame->type) {
    case 'Q':
        return on_query(client, frame);
    case 'P':
        return on_parse(client, frame);
    case 'B':
        return on_bind(client, frame);
    case 'E':
        return on_execute(client, frame);
    case 'F':
        return on_function_call(client, frame);
    default:
        return on_describe_or_close(client, frame);
    }
}

// Decides from the client's states whether the message waits, is dropped, or is handled.
static bool on_message(Client *client, const Frame *frame) {
    if (!pooler_admits(client, frame))
        return false;
    if (frame->type == 'X' && client->copy != COPY_POSSIBLE) {
        client_set_ending(client, ENDING_BY_CLIENT);
        return forward(client, frame);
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
        return send_sync(client);
    if (frame->type == 'H') {
        client->sent_flush = true;
        return forward(client, frame);
    }
    // Drop the rest of a batch, or of a COPY, that has failed.
    if (client->batch == BATCH_FAILED || memchr("dcf", frame->type, 3))
        return true;
    if (frame->type == 'F' && !client->planner.lets_pass)
        return on_function_call(client, frame);
    if (client->claim.state == CLAIM_DENIED)
        return refuse_memory(client, frame);
    return frame->type == 'P' && is_too_long(client, frame) ? refuse_size(client, frame)
                                                            : on_statement_message(client, frame);
}

// Whether enough of the message has arrived to handle it. A Query or Parse must be whole, unless it
// is too long; of such a Query, max_statement_bytes are needed. Other big messages are handled from
// their start, and streamed. It fails the connection for a type or size that the protocol does not
// allow.
static bool has_enough(Client *client, const Frame *frame, bool whole) {
    if (frame->type && memchr("DECSHXc", frame->type, 7))
        return frame->size <= MAX_SMALL_MESSAGE ? whole : fail_malformed(client, frame);
    if (!frame->type || !memchr("QPBFdf", frame->type, 6))
        return fail_malformed(client, frame);
    if (whole || frame->type == 'd')
        return true;
    if (frame->type == 'Q')
        return frame->body_size > client->planner.max_statement_bytes;
    return frame->body_size > MAX_SMALL_MESSAGE &&
           (frame->type != 'P' || is_too_long(client, frame));
}

// Forwards or drops what has arrived of the rest of a big message.
static bool relay_rest(Client *client) {
    size_t available = stream_available(&client->connection.front);
    size_t length = available < client->rest.size ? available : client->rest.size;
    if (client->rest.forwarded)
        stream_write(&client->connection.back, stream_input(&client->connection.front), length);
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
            backlog_admit(client, is_too_long(client, frame) ? held : frame->size);
        if (verdict != BACKLOG_ADMIT)
            return verdict == BACKLOG_REFUSE;
    }
    // The end of the input must not be passed on while messages may have to be sent again.
    if (client->connection.front.ended && client->lease.state == LEASE_ASSUMED)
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
