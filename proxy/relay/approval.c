#include "proxy/relay/approval.h"

#include "base/text.h"
#include "proxy/relay/approval_subject.h"
#include "proxy/relay/history_needs.h"
#include "proxy/relay/naming.h"
#include "proxy/relay/split.h"
#include "proxy/relay/token.h"

enum {
    // A message may execute one long statement many times. Past this, its steps get no approval.
    MAX_COMPARED_BYTES = 32 << 20
};

static bool asks(const PlanStep *running) {
    return running && running->asks.count;
}

// Returns false if the message must wait for that. It does not wait for a store that hangs, which
// the upkeep tries again every second.
static bool look_up(Client *client) {
    HeadApproval *head = &client->head.approval;
    if (head->look)
        return true;
    Task task = {client->connection.database->name, client->connection.user, NULL};
    head->look = approval_subject_new_job(client, TICKET_WORK_LOOK, &task);
    head->look->failed = store_is_stalled(head->look->config->store);
    if (head->look->failed)
        return true;
    approval_subject_run_job(client, head->look);
    return false;
}

// The approved ticket for this run of a statement, or NULL. It adds to `compared`.
static const Ticket *find_approved(const SupplyRequest *request, TextCursor *texts,
                                   size_t *compared) {
    const Client *client = request->client;
    const TicketJob *look = client->head.approval.look;
    Task task;
    if (look->failed || !look->approved.count || *compared > MAX_COMPARED_BYTES ||
        !history_needs_task(client, request->token, &task, &(Error){0}))
        return NULL;
    const Step *own = &command_step(request->command, request->index)->step;
    const Command *target = own->kind == STEP_EXECUTE ? naming_known(client, own->name) : NULL;
    Subject subject = approval_subject(request, target, texts);
    *compared += subject_size(&subject);
    if (subject_size(&subject) > SUBJECT_MAX_BYTES)
        return NULL;
    const char *key = subject_key(request->arena, &subject);
    const char *policy_key = subject_policy_key(request->arena, request->running);
    VEC_EACH (const Ticket, ticket, look->approved)
        if (text_equal(ticket->statement_key, key) && text_equal(ticket->policy_key, policy_key) &&
            text_equal(ticket->task.name, task.name ?: ""))
            return ticket;
    return NULL;
}

// Keeps in the head the approved ticket of each step. Returns whether any has one.
static bool match_steps(Client *client, const Command *command, int end) {
    HeadApproval *head = &client->head.approval;
    Arena arena = {0};
    TokenCursor tokens = token_cursor(client, command);
    TextCursor texts = {.at = command->body.data};
    size_t compared = 0;
    bool any = false;
    head->by_step = head->by_step ?: ARENA_ARRAY(&head->look->arena, StepApproval, end);
    for (int index = 0; index < end; index++) {
        SupplyRequest request = {.client = client,
                                 .command = command,
                                 .index = index,
                                 .running = history_needs_running(client, command, index),
                                 .token = token_in_force(&tokens, index),
                                 .arena = &arena};
        if (!asks(request.running))
            continue;
        head->by_step[index].ticket = find_approved(&request, &texts, &compared);
        any |= head->by_step[index].ticket != NULL;
    }
    head->step_count = end;
    token_cursor_free(&tokens);
    arena_free(&arena);
    return any;
}

// Each statement becomes a piece, since a piece cannot be split again for its history.
static bool split_all(Client *client, const Command *command) {
    Arena arena = {0};
    Vec steps = {0};
    for (int index = 1; index < command->plan->step_count; index++)
        vec_push(&arena, &steps, arena_copy(&arena, &index, sizeof index));
    bool splits = split_ask(client, command, steps);
    arena_free(&arena);
    return splits;
}

bool approval_admit_query(Client *client, const Command *command, int end) {
    HeadApproval *head = &client->head.approval;
    bool any = false;
    for (int index = 0; index < end && !any; index++)
        any = asks(history_needs_running(client, command, index));
    if (!any)
        return true;
    if (!look_up(client))
        return false;
    if (!head->look->approved.count)
        return true;
    if (client->pending.count)
        return client_await_replies(client);
    if (head->by_step || !match_steps(client, command, end) || command->plan->step_count == 1)
        return true;
    if (split_all(client, command))
        return false;
    head->step_count = 0; // so the approvals are kept for another message
    return true;
}

// The same for the one statement of an Execute.
static bool admit_portal(const SupplyRequest *request) {
    Client *client = request->client;
    HeadApproval *head = &client->head.approval;
    if (!look_up(client))
        return false;
    if (head->by_step)
        return true;
    const Ticket *ticket =
        find_approved(request, &(TextCursor){.at = request->command->body.data}, &(size_t){0});
    if (ticket && client->pending.count)
        return client_await_replies(client);
    head->by_step = ARENA_NEW(&head->look->arena, StepApproval);
    head->by_step->ticket = ticket;
    head->step_count = 1;
    return true;
}

// Moves the result of the last use to its step.
static void collect_use(HeadApproval *head) {
    const Ticket *used = head->use->failed ? NULL : head->use->request.ticket;
    head->by_step[head->used_step] =
        (StepApproval){.digest = used ? arena_strdup(&head->look->arena, used->evidence) : NULL};
    ticket_job_free(head->use);
    head->use = NULL;
}

SupplyResult approval_supply(const SupplyRequest *request, const Supplied *supplied,
                             const char **value) {
    (void)supplied;
    Client *client = request->client;
    HeadApproval *head = &client->head.approval;
    if (!asks(request->running))
        return SUPPLY_READY;
    if (request->bind.at && !admit_portal(request))
        return SUPPLY_WAIT;
    if (head->use)
        collect_use(head);
    if (request->index >= head->step_count)
        return SUPPLY_READY;
    const StepApproval *step = &head->by_step[request->index];
    *value = step->digest;
    bool is_doomed = request->index == 0 && client->token.confirmed.aborted;
    if (!step->ticket || is_doomed)
        return SUPPLY_READY;
    head->use = approval_subject_new_job(client, TICKET_WORK_USE, &step->ticket->task);
    head->use->request.wanted.id = step->ticket->id;
    head->used_step = request->index;
    approval_subject_run_job(client, head->use);
    return SUPPLY_WAIT;
}
