#include "proxy/relay/sql_message.h"

#include "proxy/relay/backlog.h"
#include "proxy/relay/forward.h"
#include "proxy/relay/history.h"
#include "proxy/relay/naming.h"
#include "proxy/relay/planning.h"
#include "proxy/relay/prepared.h"
#include "proxy/relay/reject.h"
#include "proxy/relay/supply.h"
#include "proxy/relay/token.h"

#include <string.h>

#define PREPARED_REASON "this connection's prepared statements exceed max_prepared_bytes"
#define PREPARED_HINT "DEALLOCATE those that you no longer need."

enum {
    MAX_TYPES_SIZE = 4 * 65536 // in a Parse
};

// The backend rejects such a Parse before it looks at what the statements mean.
static bool fail_several(Client *client, const Frame *frame, const char *sql) {
    Error error = {0};
    error_set(&error, SQLSTATE_SYNTAX, "cannot insert multiple commands into a prepared statement");
    Command *failure = planning_failure(client, sql, &error);
    failure->plan->fails_even_if_aborted = true;
    return reject_with(client, frame, failure);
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

bool sql_message_is_too_long(const Client *client, const Frame *frame) {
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

bool sql_message_query(Client *client, const Frame *frame) {
    Reader reader = wire_reader(frame);
    const char *sql = wire_get_text(&reader);
    bool too_long =
        sql_message_is_too_long(client, frame) || frame->size > WIRE_HEADER_SIZE + frame->body_size;
    if (!too_long && (reader.failed || wire_left(&reader)))
        return reject_malformed(client, frame);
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
        return reject_with(client, frame, command);
    naming_begin_query(client);
    naming_send_query(client, command);
    prepared_note_run(client, command);
    history_note_sent(client, forward_note_query(client, command), NULL);
    client->head.tokens.sent = true;
    command_release(command);
    return true;
}

bool sql_message_fail_after_opening(Client *client, const Frame *frame, const Error *error) {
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
        client_expect_name(client, pending, &client->statements, name, pending->command);
    client_set_batch(client, BATCH_OPEN);
    return true;
}

// Whether a Parse of several statements is sent, so that the client gets the backend's very error.
static bool leaves_to_backend(const Client *client, const Plan *plan) {
    return client->planner.lets_pass && !client->connection.backend->portable &&
           !plan->touches_token && !plan->renames && !plan->executes && !plan->value_count &&
           !plan->steps[plan->step_count - 1].error;
}

bool sql_message_parse(Client *client, const Frame *frame) {
    Reader reader = wire_reader(frame);
    const char *name = wire_get_text(&reader), *sql = wire_get_text(&reader);
    if (reader.failed)
        return reject_malformed(client, frame);
    size_t length = (size_t)(reader.at - sql) - 1;
    if (length > client->planner.max_statement_bytes)
        return reject_size(client, frame);
    if (!naming_is_plain(client, name))
        return reject_name(client, frame);
    Command *command = plan_head(client, sql, length, &reader);
    if (!command)
        return false;
    if (command->plan->several && !leaves_to_backend(client, command->plan))
        return fail_several(client, frame, sql);
    if (command->plan->error)
        return reject_with(client, frame, command_retain(command));
    if (name[0] || command->plan->prepares || client->head.tokens.found.count) {
        Error error = {0};
        if (!token_check_parse(client, command, &error) ||
            ((name[0] || command->plan->prepares) && !check_room_to_prepare(client, &error)))
            return reject_with(client, frame, planning_failure(client, sql, &error));
    }
    return send_parse(client, name, command);
}
