#include "proxy/relay/portal_values.h"

#include "base/budget.h"
#include "proxy/relay/backlog.h"
#include "proxy/relay/naming.h"
#include "proxy/relay/parameters.h"
#include "proxy/relay/planning.h"
#include "proxy/relay/supply.h"
#include "proxy/relay/token.h"

#include <string.h>

// The statement that a portal is bound to anew, if its own is gone or takes no parameters.
#define OWN_STATEMENT COMMAND_RESERVED_PREFIX "supplied"

// The step, if the backend holds the command with parameters for its values. Else NULL.
static const Step *with_parameters(const Command *command) {
    const PlanStep *own = command_step(command, 0);
    return own && own->step.supplied.count && own->step.takes_parameters &&
                   (own->step.kind != STEP_PREPARE || command->by_sql)
               ? &own->step
               : NULL;
}

// The change, if the command sets the token by parameters. Else NULL.
static const TokenChange *bound_token(const Command *command) {
    const PlanStep *own = command->plan->touches_token ? command_step(command, 0) : NULL;
    const TokenChange *change = own ? &own->step.change.token : NULL;
    return change && (change->value_parameter || change->local_parameter) ? change : NULL;
}

bool portal_values_apply(const Client *client, const Command *command) {
    return bound_token(command) || supply_running_step(client, command, 0);
}

static SupplyResult get_values(SupplyRequest *request, Vec *values) {
    request->running = supply_running_step(request->client, request->command, 0);
    if (!request->running)
        return SUPPLY_READY;
    if (!token_await(request->client))
        return SUPPLY_WAIT;
    request->token = request->client->token.sent.jwt;
    return supply_values(request, values);
}

// Writes the values in a form that serves to compare them.
static void encode(Buf *out, Vec values) {
    VEC_EACH (const char, value, values) {
        buf_add_char(out, value ? 'v' : 'n');
        wire_put_text(out, value ?: "");
    }
}

static void add_bind(Client *client, const Command *command, const char *portal,
                     const char *statement, Reader bind, Vec values) {
    Buf *out = stream_output(&client->connection.back);
    size_t begun = wire_begin(out, 'B');
    wire_put_text(out, portal);
    wire_put_text(out, statement);
    if (bound_token(command))
        parameters_add_emptied(out, bind, bound_token(command)->value_parameter);
    else if (with_parameters(command))
        parameters_add_with(out, bind, values);
    else
        buf_add(out, bind.at, wire_left(&bind));
    wire_end(out, begun);
}

// The plan of a PREPARE may be that of a whole message.
static Command *fail(Client *client, const Command *command, const Error *error) {
    return command->by_sql ? planning_failure(client, command->body.data, error)
                           : planning_cut(command, 0, error);
}

// ---- Bind

// Returns true once the whole message is here, and there is room to keep it.
static bool await_whole(Client *client, const Frame *frame, Error *error) {
    if (frame->size > client->planner.max_statement_bytes)
        return error_refuse(error, "Send smaller values, or use COPY.",
                            "under these policies, parameters may not be longer than "
                            "max_statement_bytes (%zu)",
                            client->planner.max_statement_bytes);
    bool whole = frame->size == WIRE_HEADER_SIZE + frame->body_size;
    if (whole && (frame->size < BACKLOG_READ_AHEAD || budget_fits(frame->size)))
        return true;
    BacklogVerdict verdict = whole ? BACKLOG_REFUSE : backlog_admit(client, frame->size);
    if (verdict == BACKLOG_REFUSE)
        metered_explain_memory(error);
    else if (verdict == BACKLOG_ADMIT)
        client_set_wait(client, WAIT_INPUT);
    return false;
}

static void send_bind(Client *client, Command *command, const char *portal, Reader bind,
                      Vec values) {
    add_bind(client, command, portal, command->alias, bind, values);
    Pending *pending = pending_push(&client->pending, 'B', command);
    client_expect_name(client, pending, &client->portals, portal, command);
    buf_add(&pending->entry->bind, bind.at, wire_left(&bind));
    encode(&pending->entry->values, values);
    client_set_batch(client, BATCH_OPEN);
}

bool portal_values_bind(Client *client, Command *command, const Frame *frame, Reader reader,
                        Command **failure) {
    Arena arena = {0};
    Error error = {0};
    Vec values = {0};
    const Step *step = with_parameters(command);
    SupplyRequest request = {.client = client,
                             .command = command,
                             .bind = reader,
                             .only_binds = true,
                             .arena = &arena,
                             .error = &error};
    bool ready = await_whole(client, frame, &error) &&
                 (!step || (parameters_check(reader, step->parameters, command->name, &error) &&
                            get_values(&request, &values) == SUPPLY_READY));
    if (ready)
        send_bind(client, command, frame->body, reader, values);
    else if (error_is_set(&error))
        *failure = fail(client, command, &error);
    arena_free(&arena);
    return ready;
}

// ---- Execute

static void push_hidden(Client *client, char type, Command *command) {
    pending_push(&client->pending, type, command)->internal_query = INTERNAL_QUERY_AHEAD;
}

static void close_hidden(Client *client, char kind, const char *name) {
    wire_add_close(stream_output(&client->connection.back), kind, name);
    push_hidden(client, 'C', NULL);
}

static bool is_bound_with(const StatementEntry *portal, Vec values) {
    Buf now = {0};
    encode(&now, values);
    bool same = now.length == portal->values.length &&
                memcmp(buf_text(&now), buf_text(&portal->values), now.length) == 0;
    buf_free(&now);
    return same;
}

// Returns false if that cannot be done.
static bool bind_anew(Client *client, const char *portal, Command *command, Reader bind,
                      Vec values) {
    bool is_held = with_parameters(command) && naming_known(client, command->name) == command &&
                   !client_lacks(client, command);
    if (!wire_left(&bind) || (!is_held && command->by_sql))
        return false;
    close_hidden(client, 'P', portal);
    if (!is_held) {
        close_hidden(client, 'S', OWN_STATEMENT);
        if (!with_parameters(command))
            (void)supply_fill(client, command, 0, values);
        naming_send_parse_as(client, OWN_STATEMENT, command);
        command_unfill(command);
        push_hidden(client, 'P', command);
    }
    add_bind(client, command, portal, is_held ? command->alias : OWN_STATEMENT, bind, values);
    push_hidden(client, 'B', command);
    if (!is_held)
        close_hidden(client, 'S', OWN_STATEMENT);
    return true;
}

bool portal_values_execute(Client *client, StatementEntry *portal, Command *command,
                           Command **failure) {
    const Plan *plan = command->plan;
    if (!plan->value_count && !plan->executes && !plan->touches_token)
        return true;
    if (!token_admits(client, command))
        return false;
    Arena arena = {0};
    Error error = {0};
    Vec values = {0};
    const char *kept = buf_text(&portal->bind);
    Reader bind = {kept, kept + portal->bind.length, false};
    SupplyRequest request = {
        .client = client, .command = command, .bind = bind, .arena = &arena, .error = &error};
    SupplyResult result = token_check_execute(client, command, bind, &error)
                              ? get_values(&request, &values)
                              : SUPPLY_FAILED;
    if (result == SUPPLY_READY && values.count && !is_bound_with(portal, values) &&
        !bind_anew(client, portal->name, command, bind, values))
        error_refuse(&error, "Bind the statement again.",
                     "what the policies read has changed since this portal was bound");
    if (error_is_set(&error))
        *failure = fail(client, command, &error);
    arena_free(&arena);
    return result != SUPPLY_WAIT;
}

void portal_values_note_sent(Client *client, StatementEntry *portal, Pending *pending) {
    if (!portal->bind.data)
        return;
    const PlanStep *running = supply_running_step(client, pending->command, 0);
    if (running && running->asks.count) {
        pending->bind = portal->bind;
        portal->bind = (Buf){0};
        pending->bytes += pending->bind.length;
        client->pending.bytes += pending->bind.length;
    }
    statement_table_forget_bind(portal);
}

void portal_values_describe(Client *client, Command *command, const Frame *frame) {
    const Step *step = with_parameters(command);
    if (step && command_step(command, 0)->asks.count && !command->described.length)
        buf_add(&command->described, frame->body, frame->body_size);
    Reader reader = wire_reader(frame);
    if (!step || wire_get16(&reader) <= step->parameters) {
        stream_write(&client->connection.front, frame->start, frame->size);
        return;
    }
    size_t size = (size_t)step->parameters * sizeof(uint32_t);
    Buf *out = stream_output(&client->connection.front);
    size_t begun = wire_begin(out, frame->type);
    wire_put16(out, (uint16_t)step->parameters);
    buf_add(out, reader.at, size < wire_left(&reader) ? size : wire_left(&reader));
    wire_end(out, begun);
}
