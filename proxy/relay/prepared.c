#include "proxy/relay/prepared.h"

#include "base/text.h"
#include "proxy/relay/alias.h"
#include "proxy/relay/bound_settings.h"
#include "proxy/relay/internal_query.h"
#include "proxy/relay/naming.h"
#include "proxy/relay/planning.h"
#include "proxy/relay/reuse.h"

#include <string.h>

static bool is_stale(const Client *client, const Command *command) {
    const Plan *plan = command->plan;
    return client_lacks(client, command) || plan->snapshot_id < client->head.snapshot_id ||
           (plan->uses_facts && plan->session_key != session_key(client->connection.session));
}

// Whether the backend would get the same SQL for both commands.
static bool sends_same(const Command *old, const Command *new) {
    if (!old->plan->output && !new->plan->output)
        return true;
    if (old->by_sql && old->plan->source_length != old->length)
        return false; // its plan is that of a whole message
    Buf a = {0}, b = {0};
    command_render(old, &a);
    command_render(new, &b);
    bool same = strcmp(buf_text(&a), buf_text(&b)) == 0;
    buf_free(&a);
    buf_free(&b);
    return same;
}

// Swaps the plans of two commands, so that everything that points to `command` gets the new one.
static void swap_plans(Command *command, Command *other) {
    Command before = *command;
    command->plan = other->plan;
    command->step = other->step;
    command->charged = other->charged;
    other->plan = before.plan;
    other->charged = before.charged;
}

// Whether the statement is needed by a later step of a Query, such as "ROLLBACK; EXECUTE s", in an
// aborted transaction. To prepare it there would fail, and the ROLLBACK would fail with it.
static bool is_behind_rollback(const Client *client) {
    return client->head.command && client->head.steps_checked > 0 &&
           client->transaction_status == 'E' && !client->pending.count;
}

static Command *refuse_behind_rollback(Client *client) {
    Error error = {0};
    error_refuse(&error, "Send the ROLLBACK in a message of its own.",
                 "the statement must be prepared again, which an aborted transaction cannot do");
    return planning_failure(client, "", &error);
}

// Plans an outdated statement again, and returns as prepared_find() does. If the backend must
// prepare it again too, the message waits for that.
static Command *renew(Client *client, const char *name, Command *command) {
    size_t head = command->length + 1;
    client->planner.without_verdicts = command->without_verdicts;
    Plan *plan = planning_get(client, command->body.data, command->length,
                              command->body.data + head, command->body.length - head);
    client->planner.without_verdicts = false;
    if (!plan)
        return NULL;
    Command *renewed = command_replan(command, plan);
    renewed->without_verdicts = command->without_verdicts;
    if (plan->error)
        return renewed;
    bool same = !client_lacks(client, command) && sends_same(command, renewed);
    if (!same && is_behind_rollback(client)) {
        command_release(renewed);
        return refuse_behind_rollback(client);
    }
    if (same)
        swap_plans(command, renewed);
    else
        internal_query_prepare(client, name, renewed);
    command_release(renewed);
    return same ? command_retain(command) : NULL;
}

// Makes the error that the backend gives for a missing statement, or for one whose columns have
// changed. Drivers recognise these by their code, text and routine, and then prepare again.
static Command *fail_like_backend(Client *client, const char *name, const Command *command) {
    Error error = {0};
    if (command)
        error_set(&error, "0A000", "cached plan must not change result type");
    else if (name[0])
        error_set(&error, "26000", "prepared statement \"%s\" does not exist", name);
    else
        error_set(&error, "26000", "unnamed prepared statement does not exist");
    Command *failure = planning_failure(client, command ? command->body.data : "", &error);
    failure->plan->routine = command ? "RevalidateCachedQuery" : "FetchPreparedStatement";
    failure->plan->fails_even_if_aborted = !command;
    return failure;
}

// Does as naming_resolve(). If the unnamed statement comes from an earlier batch, it also waits to
// learn whether that has ended the transaction.
static bool resolve(Client *client, const char *name, Command **command) {
    if (!naming_resolve(client, name, command))
        return false;
    if (!*command || (*command)->alias[0] || (*command)->batch == client->batch_number)
        return true;
    if (client->pending.count)
        return client_await_replies(client);
    if (!client_lacks(client, *command))
        (*command)->batch = client->batch_number;
    return true;
}

static Command *bring_up_to_date(Client *client, const char *name, Command *command) {
    if (command && is_stale(client, command))
        return renew(client, name, command);
    if (!command || command->columns_changed)
        return fail_like_backend(client, name, command);
    return command_retain(command);
}

bool prepared_before_parse(Client *client, const Command *command) {
    const PlanStep *step = command->plan->executes ? command_step(command, 0) : NULL;
    if (!step || step->step.kind != STEP_EXECUTE)
        return true;
    Command *target;
    if (!resolve(client, step->step.name, &target))
        return false;
    if (step->step.wrapped)
        verdicts_forgo(target);
    // An EXECUTE of an EXECUTE is refused when it runs. One that is its own target would never
    // come up to date.
    if (!target || target->target[0])
        return true;
    target = bring_up_to_date(client, step->step.name, target);
    bool found = target != NULL;
    command_release(target);
    return found;
}

// Whether `command` is an EXECUTE that must be parsed again, to get the alias of its target.
static bool misses_target(const Client *client, const Command *command) {
    return naming_misses_target(client, command) &&
           !naming_known(client, command_step(command, 0)->step.name)->target[0];
}

Command *prepared_find(Client *client, const char *name) {
    Command *command;
    if (!resolve(client, name, &command))
        return NULL;
    if (command && command->target[0]) {
        if (!prepared_before_parse(client, command))
            return NULL;
        command->absent |= misses_target(client, command);
    }
    return bring_up_to_date(client, name, command);
}

// In an aborted transaction the backend cannot parse the unnamed statement again, but does describe
// it if it returns no rows. That shows only parameter types, whoever's statement it may be.
Command *prepared_find_to_describe(Client *client, const char *name) {
    Command *command;
    if (!resolve(client, name, &command))
        return NULL;
    if (command && !command->alias[0] && command->resets == client->lease.resets &&
        client->transaction_status == 'E' && client->ran_in_batch != client->batch_number)
        return command_retain(command);
    return prepared_find(client, name);
}

const PlanStep *prepared_earlier(const Plan *plan, int index) {
    for (int i = plan->renames ? index - 1 : -1; i >= 0; i--)
        if (plan->steps[i].step.kind == STEP_PREPARE &&
            text_equal(plan->steps[i].step.name, plan->steps[index].step.name))
            return &plan->steps[i];
    return NULL;
}

// Refuses an EXECUTE that would get round the proxy. EXPLAIN ANALYZE would show how many rows a
// policy hides. And a Parse can prepare any command, such as DEALLOCATE or COPY, whose effects the
// relay would miss if EXECUTE ran it, or one that would set an earlier token again.
static void check_target(const Step *execute, const PlanStep *target, const Command *command,
                         Error *error) {
    if (execute->analyzes && target && target->step.governed)
        rewriter_refuse_analyze(error);
    else if (command && !command->by_sql &&
             (command->plan->renames || command->plan->executes || command->plan->may_copy_in ||
              command->plan->may_declare || command->plan->touches_token ||
              bound_settings_apply(command)))
        error_refuse(error, "Send the statement itself.",
                     "EXECUTE of a command that was prepared through the protocol");
}

static bool check_execute(Client *client, const Command *command, int index, Command **failure) {
    const Step *step = &command->plan->steps[index].step;
    const PlanStep *earlier = prepared_earlier(command->plan, index);
    Command *target = NULL;
    if (step->wrapped && !earlier && !naming_resolve(client, step->name, &target))
        return false;
    verdicts_forgo(target);
    target = earlier ? NULL : prepared_find(client, step->name);
    if (!earlier && !target)
        return false;
    if (target && target->plan->error) {
        *failure = planning_cut(command, index, target->plan->error);
        (*failure)->plan->routine = target->plan->routine;
        command_release(target);
        return true;
    }
    Error error = {0};
    check_target(step, earlier ? earlier : command_step(target, 0), target, &error);
    command_release(target);
    if (error_is_set(&error))
        *failure = planning_cut(command, index, &error);
    return true;
}

// Checks the name of a PREPARE or a DEALLOCATE, and returns as prepared_check_executes() does.
static bool check_name(Client *client, const Command *command, int index, Command **failure) {
    const char *name = command->plan->steps[index].step.name;
    Command *known;
    if (!text_starts_with(name, COMMAND_RESERVED_PREFIX))
        return naming_resolve(client, name, &known);
    Error error = {0};
    error_refuse(&error, "Choose another name.", "%s", INTERNAL_QUERY_RESERVED);
    *failure = planning_cut(command, index, &error);
    return true;
}

static bool check_step(Client *client, const Command *command, int index, Command **failure) {
    const Step *step = &command->plan->steps[index].step;
    if (step->kind == STEP_PREPARE || step->kind == STEP_DEALLOCATE)
        return check_name(client, command, index, failure);
    return step->kind != STEP_EXECUTE || check_execute(client, command, index, failure);
}

bool prepared_check_executes(Client *client, const Command *command, Command **failure) {
    *failure = NULL;
    const Plan *plan = command->plan;
    if (!(plan->executes || plan->renames) || command->by_sql)
        return true;
    for (int *at = &client->head.steps_checked; *at < plan->step_count && !*failure; (*at)++)
        if (!check_step(client, command, *at, failure))
            return false;
    return true;
}

// A portal cannot be given another text, so it fails if its target was replaced since the Bind.
bool prepared_before_execute(Client *client, const Command *command, Command **failure) {
    if (!prepared_check_executes(client, command, failure))
        return false;
    if (!*failure && misses_target(client, command))
        *failure = fail_like_backend(client, "", command);
    return true;
}

static void note_change(Client *client, const PlanStep *step) {
    if (!step)
        return;
    session_sent(client->connection.session, &step->step.change);
    client->lease.mark_may_be_reset |= (step->step.change.effects & SESSION_SETS_PATH) != 0;
    client->connection.left_utf8 |= (step->step.change.effects & SESSION_LEAVES_UTF8) != 0;
    client->connection.ran_unchecked |= (step->step.change.effects & SESSION_UNCHECKED) != 0;
    if (step->step.change.effects & SESSION_CHANGES_CATALOG)
        client->schema_change = SCHEMA_CHANGING;
}

void prepared_note_run(Client *client, const Command *command) {
    const Plan *plan = command->plan;
    client->ran_in_batch = client->batch_number;
    if (command->by_sql) {
        note_change(client, command_step(command, 0));
        return;
    }
    for (int i = 0; i < plan->step_count; i++) {
        const PlanStep *step = &plan->steps[i];
        if (step->step.kind != STEP_PREPARE)
            note_change(client, step);
        if (step->step.kind != STEP_EXECUTE)
            continue;
        const Command *target = naming_known(client, step->step.name);
        note_change(client, prepared_earlier(plan, i) ?: command_step(target, 0));
    }
    client->sql_may_rename |= plan->renames;
    if (plan->may_copy_in)
        client_set_copy(client, COPY_POSSIBLE);
    client->may_have_cursors |= plan->may_declare;
}

void prepared_note_done(Client *client, const Pending *pending) {
    const Command *command = pending->command;
    int step = pending->step;
    const Step *done = &command->plan->steps[step].step;
    if (done->kind == STEP_PREPARE) {
        Command *prepare = command_cut(command, step);
        prepare->resets = client->lease.resets;
        prepare->absent = pending->type == 'E'; // it was prepared as a spare: see naming.h
        alias_of_prepare(prepare->alias, command->plan, step);
        statement_table_set(&client->statements, done->name, prepare);
        command_release(prepare);
    } else if (done->kind == STEP_DEALLOCATE) {
        statement_table_set(&client->statements, done->name, NULL);
    } else if (done->kind == STEP_DEALLOCATE_ALL) {
        statement_table_clear(&client->statements);
        client->lease.mark_deallocated = true;
        client->kept_probes.count = 0;
        reuse_forget(client);
        Command *unnamed = client->statements.unnamed ? client->statements.unnamed->current : NULL;
        if (unnamed && unnamed->alias[0])
            unnamed->absent = true;
    }
}

const Command *prepared_target(const Client *client, const PlanStep *step) {
    const StatementEntry *entry = step && step->step.kind == STEP_EXECUTE
                                      ? statement_table_find(&client->statements, step->step.name)
                                      : NULL;
    return entry ? entry->current : NULL;
}
