#include "proxy/relay/history.h"

#include "base/memory.h"
#include "base/text.h"
#include "proxy/relay/history_jobs.h"
#include "proxy/relay/history_needs.h"
#include "proxy/relay/planning.h"
#include "proxy/relay/split.h"

#include <stdio.h>

// A relation that the message could read, from this step on.
typedef struct MarkedFrom {
    const char *relation;
    int step;
} MarkedFrom;

static bool is_marked_by(const Consultation *consultation, const char *relation, int step) {
    VEC_EACH (const MarkedFrom, marked, consultation->marked)
        if (marked->step <= step && text_equal(marked->relation, relation))
            return true;
    return false;
}

static void add_marks(Client *client, Consultation *consultation, const StepNeeds *step) {
    Arena *arena = &consultation->arena;
    VEC_EACH (const Tracked, mark, step->marks) {
        if (is_marked_by(consultation, mark->relation, step->index))
            continue;
        MarkedFrom marked = {arena_strdup(arena, mark->relation), step->index};
        vec_push(arena, &consultation->marked, arena_copy(arena, &marked, sizeof marked));
        int64_t lease;
        if (!history_jobs_is_leased(client, &consultation->request.task, mark, store_clock(),
                                    &lease))
            consultation_mark(consultation, mark->relation, lease);
    }
}

static Consultation *new_consultation(Client *client, const HistoryNeeds *needs) {
    Consultation *consultation = history_jobs_new(client, &needs->task);
    VEC_EACH (const StepNeeds, step, needs->steps) {
        add_marks(client, consultation, step);
        VEC_EACH (const Supplied, question, step->questions)
            consultation_ask(consultation, question);
        if (step->counts.count) {
            consultation_reserve(consultation, step->counts);
            consultation->write_step = step->index;
        }
    }
    return consultation;
}

// Returns the first step that needs the state, or NULL. It sets when the marks must be renewed.
static const StepNeeds *first_to_consult(Client *client, const HistoryNeeds *needs, bool lenient) {
    const StepNeeds *first = NULL;
    int64_t now = store_clock(), lease, *until = &client->head.history.marked_until;
    *until = 0;
    VEC_EACH (const StepNeeds, step, needs->steps) {
        bool consults = step->counts.count > 0;
        VEC_EACH (const Supplied, question, step->questions)
            consults |= lenient || !question->lenient;
        VEC_EACH (const Tracked, mark, step->marks) {
            consults |= (lenient || !mark->lenient) &&
                        !history_jobs_is_leased(client, &needs->task, mark, now, &lease);
            int64_t due = now + history_grain(mark->lookback);
            *until = *until && *until < due ? *until : due;
        }
        first = first || !consults ? first : step;
    }
    return first;
}

static const StepNeeds *first_to_count(const HistoryNeeds *needs) {
    VEC_EACH (const StepNeeds, step, needs->steps) {
        VEC_EACH (const Supplied, question, step->questions)
            if (question->kind == SUPPLY_ROWS_WRITTEN)
                return step;
        if (step->counts.count)
            return step;
    }
    return NULL;
}

static void explain_failure(const Consultation *consultation, Error *error) {
    if (consultation->state == CONSULTATION_FAILED) {
        error_refuse(error, "Try again. If it keeps failing, the proxy's log says why.",
                     "this statement needs the proxy's state, which cannot be read or written now");
        return;
    }
    error_set(error, "40001", "pgweir: another write of this task to %s has not been counted yet",
              consultation->request.held_up_by);
    error_detail(error, "It is still running, or its count was lost.");
    error_hint(error, "Try again. A lost count blocks for the policy's interval, or until an "
                      "operator runs pgweir forget.");
}

// Returns the error that the step will get.
static Error *fail_step(Client *client, int index) {
    HeadHistory *head = &client->head.history;
    free(head->error);
    head->failed_step = index;
    return head->error = memory_alloc(sizeof *head->error);
}

static void drop_consultation(Client *client) {
    consultation_free(client->head.history.consultation, false);
    client->head.history.consultation = NULL;
}

// SUPPLY_FAILED means that fail_step() has been called, and the steps before it must be tried anew.
static SupplyResult consult(Client *client, const HistoryNeeds *needs, int end) {
    HeadHistory *head = &client->head.history;
    if (head->consultation &&
        (head->consulted_steps != end ||
         !text_equal(head->consultation->request.task.name, needs->task.name)))
        drop_consultation(client);
    if (!first_to_consult(client, needs, true) && !head->consultation)
        return SUPPLY_READY;
    head->consulted_steps = end;
    Consultation *consultation = head->consultation =
        head->consultation ?: new_consultation(client, needs);
    if (consultation->state == CONSULTATION_DUE) {
        history_jobs_run(client, consultation);
        return SUPPLY_WAIT;
    }
    const StepNeeds *failed = consultation->state == CONSULTATION_DONE ? NULL
                              : consultation->state == CONSULTATION_TIMED_OUT
                                  ? first_to_count(needs)
                                  : first_to_consult(client, needs, false);
    if (!failed)
        return SUPPLY_READY;
    explain_failure(consultation, fail_step(client, failed->index));
    drop_consultation(client);
    return SUPPLY_FAILED;
}

static SupplyResult meet_needs(const NeedsRequest *request, const HistoryNeeds *needs, int end) {
    Client *client = request->client;
    if (!needs->steps.count) {
        drop_consultation(client);
        return SUPPLY_READY;
    }
    if ((needs->is_timely || needs->splits.count) && client->pending.count) {
        client_await_replies(client);
        return SUPPLY_WAIT;
    }
    if (!needs->splits.count)
        return consult(client, needs, end);
    if (split_ask(client, request->command, needs->splits))
        return SUPPLY_WAIT;
    error_refuse(fail_step(client, *(const int *)needs->splits.items[0]),
                 "Send it in a message of its own.",
                 "this statement depends on the history of an earlier one in the same message");
    return SUPPLY_FAILED;
}

static bool admit(const NeedsRequest *request, int *end, Error *error) {
    const HeadHistory *head = &request->client->head.history;
    SupplyResult result = SUPPLY_FAILED;
    while (result == SUPPLY_FAILED) {
        if (head->error && head->failed_step < *end) {
            *error = *head->error;
            *end = head->failed_step;
        }
        HistoryNeeds needs = {0};
        result = history_needs_find(request, &needs, end, error) ? meet_needs(request, &needs, *end)
                                                                 : SUPPLY_WAIT;
        arena_free(&needs.arena);
    }
    return result == SUPPLY_READY;
}

static bool may_need_history(const Command *command) {
    return command && (command->plan->uses_history || command->plan->executes);
}

bool history_admit_query(Client *client, const Command *command, int *end, Error *error) {
    return !may_need_history(command) ||
           admit(&(NeedsRequest){.client = client, .command = command}, end, error);
}

// A portal outlives an Execute that was skipped, or that met an aborted transaction. Its next
// Execute would then run it with the answers of that time, and with no reservation.
static bool check_portal(Client *client, const char *name, bool continued, Error *error) {
    if (client->pending.count)
        return client_await_replies(client);
    StatementEntry *portal = statement_table_find(&client->portals, name);
    portal->has_run &= continued;
    if (continued && !portal->has_run)
        error_refuse(error, "Bind the statement again.",
                     "the history that this portal was given is out of date");
    return true;
}

bool history_admit_execute(Client *client, const char *portal, const Command *command,
                           bool continued, Command **failure) {
    bool may_be_cursor = portal[0] && (client->history.cursors || client->history.declares);
    if (!may_need_history(command) && !may_be_cursor)
        return true;
    Error error;
    error_clear(&error);
    int end = 1;
    NeedsRequest request = {client, command, may_be_cursor ? portal : NULL, continued};
    if ((history_needs_moment(history_needs_running(client, command, 0)) &&
         !check_portal(client, portal, continued, &error)) ||
        (!error_is_set(&error) && !admit(&request, &end, &error)))
        return false;
    if (error_is_set(&error))
        *failure =
            command ? planning_cut(command, 0, &error) : planning_failure(client, "", &error);
    return true;
}

void history_note_sent(Client *client, Pending *pending, const char *portal) {
    HeadHistory *head = &client->head.history;
    const Command *command = pending->command;
    pending->marked_until = head->marked_until;
    pending->marked_step = -1;
    if (!may_need_history(command))
        return;
    client->history.declares |= command->plan->may_declare && head->marked_until;
    if (head->consultation && (head->consultation->write || command->plan->may_copy_in)) {
        pending->consultation = head->consultation;
        head->consultation = NULL;
    }
    pending->proves_portal =
        portal && history_needs_moment(history_needs_running(client, command, 0));
    if (pending->proves_portal)
        (void)snprintf(client->history.portal, sizeof client->history.portal, "%s", portal);
}

// -1 if it was not asked, or could not be answered.
static int64_t answer_at(const Consultation *consultation, const Supplied *question, int step) {
    const HistoryQuestion *asked = consultation && consultation->state == CONSULTATION_DONE
                                       ? consultation_answer(consultation, question)
                                       : NULL;
    if (!asked)
        return -1;
    return asked->counts_rows ? asked->answer
                              : asked->answer || is_marked_by(consultation, asked->relation, step);
}

SupplyResult history_supply(const SupplyRequest *request, const Supplied *supplied,
                            const char **value) {
    // At a Bind it is not known yet. In another engine's dialect nothing keeps a planner from
    // acting on a NULL, so there the portal is bound as for an empty history.
    if (request->only_binds && !request->client->connection.backend->relayed_dialect)
        return SUPPLY_READY;
    int64_t answer = request->only_binds ? 0
                                         : answer_at(request->client->head.history.consultation,
                                                     supplied, request->index);
    if (answer < 0)
        return SUPPLY_FAILED;
    *value = supplied->kind == SUPPLY_ROWS_WRITTEN
                 ? arena_printf(request->arena, "%lld", (long long)answer)
             : answer ? "true"
                      : "false";
    return SUPPLY_READY;
}

// ---- The end of a COPY

static void stop_copy(Client *client, const Supplied *question, Error *error) {
    const char *name = question->arguments.items[HISTORY_POLICY];
    Snapshot *snapshot = database_snapshot(client->planner.database);
    const Policy *policy = policy_set_find(snapshot->policies, name);
    error_set(error, SQLSTATE_REFUSED, "pgweir: stopped by policy \"%s\"", name);
    if (policy && policy->description[0])
        error_detail(error, "%s", policy->description);
    error_hint(error, "The task's history of %s changed during the COPY. Send it again.",
               (const char *)question->arguments.items[HISTORY_RELATION]);
    snapshot_release(snapshot);
}

// The rows have been judged with the first answers. A count that has only fallen since, as old
// writes left the interval, does no harm to a limit.
static void compare_answers(Client *client, const Pending *copy, Vec questions, Error *error) {
    VEC_EACH (const Supplied, question, questions) {
        if (!history_is_question(question) || question->lenient)
            continue;
        int64_t then = answer_at(copy->consultation, question, copy->step);
        int64_t now = answer_at(client->head.history.consultation, question, copy->step);
        if (question->kind == SUPPLY_HAS_READ ? now != then : now > then)
            stop_copy(client, question, error);
    }
}

static Consultation *ask_again(Client *client, const Consultation *first, Vec questions) {
    Consultation *again = history_jobs_new(client, &first->request.task);
    again->request.own_reservation = first->write ? open_write_reservation(first->write)->id : 0;
    VEC_EACH (const Supplied, question, questions)
        if (history_is_question(question) && !question->lenient)
            consultation_ask(again, question);
    return again;
}

SupplyResult history_admit_copy_end(Client *client, Error *error) {
    const Pending *copy = pending_first(&client->pending);
    const PlanStep *step =
        copy && copy->consultation ? command_step(copy->command, copy->step) : NULL;
    if (!step)
        return SUPPLY_READY;
    Consultation **again = &client->head.history.consultation;
    *again = *again ?: ask_again(client, copy->consultation, step->step.supplied);
    if (!(*again)->request.questions.count)
        return SUPPLY_READY;
    if ((*again)->state == CONSULTATION_DUE) {
        history_jobs_run(client, *again);
        return SUPPLY_WAIT;
    }
    if ((*again)->state == CONSULTATION_DONE)
        compare_answers(client, copy, step->step.supplied, error);
    else
        explain_failure(*again, error);
    return error_is_set(error) ? SUPPLY_FAILED : SUPPLY_READY;
}
