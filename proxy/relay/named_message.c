#include "proxy/relay/named_message.h"

#include "proxy/relay/alias.h"
#include "proxy/relay/bound_settings.h"
#include "proxy/relay/forward.h"
#include "proxy/relay/held_rows.h"
#include "proxy/relay/history.h"
#include "proxy/relay/history_needs.h"
#include "proxy/relay/naming.h"
#include "proxy/relay/planning.h"
#include "proxy/relay/portal_values.h"
#include "proxy/relay/prepared.h"
#include "proxy/relay/reject.h"
#include "proxy/relay/token.h"
#include "proxy/relay/verdict_column.h"

// It releases `command`.
static bool send_bind(Client *client, Command *command, const Frame *frame) {
    Reader reader = wire_reader(frame);
    const char *portal = wire_get_text(&reader), *name = wire_get_text(&reader);
    Command *failure = NULL;
    if (portal_values_apply(client, command)) {
        client->head.tokens.sent = portal_values_bind(client, command, frame, reader, &failure);
        command_release(command);
        return client->head.tokens.sent || (failure && reject_with(client, frame, failure));
    }
    Pending *pending = forward_with_command(client, frame, command, name);
    client_expect_name(client, pending, &client->portals, portal, pending->command);
    client->head.tokens.sent = true;
    return true;
}

bool named_message_bind(Client *client, const Frame *frame) {
    Reader reader = wire_reader(frame);
    const char *portal = wire_get_text(&reader), *name = wire_get_text(&reader);
    if (reader.failed)
        return reject_malformed(client, frame);
    if (!naming_is_plain(client, portal) || !naming_is_plain(client, name))
        return reject_name(client, frame);
    if (!verdict_column_await_bind(client, name, frame))
        return false;
    Command *command = token_for_bind(prepared_find(client, name), reader), *failure = NULL;
    if (command && command->plan->error)
        return reject_with(client, frame, command);
    Error error;
    error_clear(&error);
    if (command && !token_check_bind(client, command, reader, &error))
        failure = planning_failure(client, command->body.data, &error);
    if (!command || failure || !prepared_check_executes(client, command, &failure) || failure ||
        !bound_settings_allow(client, command, frame, reader, &failure) ||
        !token_admits(client, command)) {
        command_release(command);
        return failure && reject_with(client, frame, failure);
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
        return reject_with(client, frame, command);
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
    Pending *pending = pending_push(&client->pending, 'C', NULL);
    client_expect_name(client, pending, &client->statements, name, pending->command);
    client_set_batch(client, BATCH_OPEN);
    return true;
}

bool named_message_describe_or_close(Client *client, const Frame *frame) {
    Reader reader = wire_reader(frame);
    char kind = wire_get8(&reader);
    const char *name = wire_get_text(&reader);
    if (reader.failed || (kind != 'S' && kind != 'P'))
        return reject_malformed(client, frame);
    if (!naming_is_plain(client, name))
        return reject_name(client, frame);
    if (frame->type == 'D')
        return on_describe(client, frame, kind, name);
    if (kind == 'S')
        return close_statement(client, frame, name);
    Pending *pending = forward_with_command(client, frame, NULL, NULL);
    client_expect_name(client, pending, &client->portals, name, pending->command);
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

bool named_message_execute(Client *client, const Frame *frame) {
    Reader reader = wire_reader(frame);
    const char *name = wire_get_text(&reader);
    if (reader.failed)
        return reject_malformed(client, frame);
    if (!naming_is_plain(client, name))
        return reject_name(client, frame);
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
        return reject_with(client, frame, failure);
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
    if (is_first)
        portal_values_note_sent(client, portal, pending);
    buf_free(&storage);
    client->head.tokens.sent = !continued;
    pending->resumes_portal = continued;
    pending->may_be_cursor = name[0] && client->may_have_cursors;
    return true;
}
