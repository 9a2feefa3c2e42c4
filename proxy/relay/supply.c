#include "proxy/relay/supply.h"

#include "base/text.h"
#include "policy/session/supplied.h"
#include "proxy/relay/approval.h"
#include "proxy/relay/history.h"
#include "proxy/relay/naming.h"
#include "proxy/relay/prepared.h"
#include "proxy/relay/token.h"

#include <stdlib.h>
#include <string.h>

enum {
    MOST_SHOWN_BYTES = 1 << 20 // the highest track_activity_query_size
};

static SupplyResult supply_claim(const SupplyRequest *request, const Supplied *supplied,
                                 const char **value) {
    const Connection *connection = &request->client->connection;
    const char *name = supplied->arguments.items[0];
    if (!token_claim(request->client, request->token, name, value, request->error))
        return SUPPLY_FAILED;
    if (!*value)
        return SUPPLY_READY;
    if (!text_is_ascii(*value, strlen(*value)) &&
        (connection->left_utf8 || session_facts(connection->session)->client_not_utf8))
        error_refuse(request->error, "Connect with client_encoding=UTF8.",
                     "the claim \"%s\" is not ASCII", name);
    else
        *value = supplied_pin(request->arena, supplied, *value, request->error);
    return error_is_set(request->error) ? SUPPLY_FAILED : SUPPLY_READY;
}

static Supplier *const SUPPLIERS[] = {
    [SUPPLY_CLAIM] = supply_claim,
    [SUPPLY_APPROVAL] = approval_supply,
    [SUPPLY_HAS_READ] = history_supply,
    [SUPPLY_ROWS_WRITTEN] = history_supply,
};

static SupplyResult supply_value(const SupplyRequest *request, const Supplied *supplied,
                                 const char **value) {
    if (request->only_binds && supplied->kind != SUPPLY_CLAIM && !history_is_question(supplied))
        return SUPPLY_READY;
    Supplier *supplier = supplied->kind < COUNT_OF(SUPPLIERS) ? SUPPLIERS[supplied->kind] : NULL;
    SupplyResult result = supplier ? supplier(request, supplied, value) : SUPPLY_FAILED;
    if (result != SUPPLY_FAILED)
        return result;
    if (!supplied->lenient) {
        error_refuse(request->error, "Try again.", "a value that a policy needs cannot be had");
        return SUPPLY_FAILED;
    }
    error_clear(request->error);
    *value = NULL;
    return SUPPLY_READY;
}

SupplyResult supply_values(const SupplyRequest *request, Vec *values) {
    if (command_step(request->command, request->index)->step.kind == STEP_EXECUTE &&
        !request->running->step.takes_parameters) {
        error_refuse(request->error, "Send the statement itself.",
                     "EXECUTE of a command that was prepared through the protocol");
        return SUPPLY_FAILED;
    }
    VEC_EACH (const Supplied, supplied, request->running->step.supplied) {
        const char *value = NULL;
        SupplyResult result = supply_value(request, supplied, &value);
        if (result != SUPPLY_READY)
            return result;
        vec_push(request->arena, values, value);
    }
    return SUPPLY_READY;
}

const PlanStep *supply_running_step(const Client *client, const Command *command, int index) {
    const PlanStep *step = command_step(command, index);
    if (step && step->step.kind == STEP_EXECUTE)
        step = prepared_earlier(command->plan, index)
                   ?: command_step(naming_known(client, step->step.name), 0);
    else if (step && step->step.kind == STEP_PREPARE && !command->by_sql)
        return NULL;
    return step && step->step.supplied.count ? step : NULL;
}

// Other sessions see the start of a statement in pg_stat_activity, and by trying values against a
// ticket's digest they could learn what the constraints read. So blanks push it out of sight. Only
// a statement that a person has approved pays for them.
static const char *out_of_sight(const Client *client, Arena *arena, const char *literal) {
    return client->connection.backend->portable
               ? literal
               : arena_printf(arena, "%*s%s", MOST_SHOWN_BYTES, "", literal);
}

size_t supply_fill(const Client *client, Command *command, int index, Vec values) {
    Filling *filling = command_filling(command);
    const PlanStep *step = command_step(command, index);
    Vec supplied = supply_running_step(client, command, index)->step.supplied;
    Buf arguments = {0};
    size_t longest = 0, total = 0;
    VEC_EACH (const char, value, values) {
        const char *literal = plan_literal(&filling->arena, value);
        longest = strlen(literal) > longest ? strlen(literal) : longest;
        total += strlen(literal) + strlen(", ");
        if (value && ((const Supplied *)supplied.items[value_at])->kind == SUPPLY_APPROVAL)
            literal = out_of_sight(client, &filling->arena, literal);
        if (step->step.kind == STEP_EXECUTE)
            buf_printf(&arguments, "%s%s", value_at ? ", " : "", literal);
        else
            filling->literals[step->first_value + value_at] = literal;
    }
    if (step->step.kind != STEP_EXECUTE)
        return longest * (size_t)(step->value_holes ?: 1);
    filling->arguments[index] = buf_finish(&arguments, &filling->arena);
    return total;
}

const char *supply_hide_counts(Arena *arena, const PlanStep *running, const char *detail) {
    const char *start = "Expected ", *middle = " parameters but got ";
    const char *got = detail && text_starts_with(detail, start) ? strstr(detail, middle) : NULL;
    if (!got || !running || !running->step.supplied.count)
        return detail;
    return arena_printf(arena, "%s%d%s%ld.", start, running->step.parameters, middle,
                        strtol(got + strlen(middle), NULL, 10) - running->step.supplied.count);
}

// Fills in the steps before `end`. If one fails, `end` becomes that one.
static SupplyResult fill_steps(Client *client, Command *command, int *end, Error *error) {
    Arena arena = {0};
    TokenCursor cursor = token_cursor(client, command);
    SupplyRequest request = {.client = client, .command = command, .arena = &arena, .error = error};
    SupplyResult result = SUPPLY_READY;
    size_t added = 0;
    for (int index = 0; index < *end && result == SUPPLY_READY; index++) {
        if (!(request.running = supply_running_step(client, command, index)))
            continue;
        Vec values = {0};
        request.index = index;
        request.token = token_in_force(&cursor, index);
        Error own;
        error_clear(&own);
        request.error = &own;
        result = token_await(client) ? supply_values(&request, &values) : SUPPLY_WAIT;
        if (result == SUPPLY_READY && (added += supply_fill(client, command, index, values)) >
                                          client->planner.max_rewritten_bytes)
            error_refuse(&own, "Send fewer statements in one message.",
                         "with its claims the message is longer than max_rewritten_bytes");
        if (error_is_set(&own)) {
            *error = own;
            *end = index;
        }
    }
    token_cursor_free(&cursor);
    arena_free(&arena);
    return result;
}

// A plan that was cut already is cut again from its basis, to which its offsets belong.
static Command *fail_at(Command *command, int index, const Error *error) {
    Plan *whole = command->plan->basis ?: command->plan;
    Command *cut = command_replan(command, plan_cut(whole, command->body.data, index, error));
    cut->filling = command->filling;
    command->filling = NULL;
    command_release(command);
    return cut;
}

Command *supply_query(Client *client, Command *command) {
    const Plan *plan = command->plan;
    if (!plan->value_count && !plan->executes && !plan->uses_history &&
        !client->head.tokens.found.count)
        return command;
    Error error;
    error_clear(&error);
    int bad = token_check_query(client, command, &error);
    int end = bad < 0 ? plan->step_count : bad;
    if (!approval_admit_query(client, command, end) ||
        !history_admit_query(client, command, &end, &error) ||
        fill_steps(client, command, &end, &error) == SUPPLY_WAIT) {
        command_release(command);
        return NULL;
    }
    return error_is_set(&error) ? fail_at(command, end, &error) : command;
}
