#include "proxy/relay/approval_stop.h"

#include "base/unicode.h"
#include "proxy/relay/approval_subject.h"
#include "proxy/relay/history_needs.h"
#include "proxy/relay/prepared.h"
#include "proxy/relay/token.h"

bool approval_stop_may_apply(const Pending *pending, const PlanStep *running) {
    return running && running->asks.count && !pending->internal_query && !pending->ticket &&
           (pending->type == 'Q' || pending->bind.length);
}

// Returns false if it is too long for a ticket.
static bool describe(Client *client, const Pending *pending, const PlanStep *running,
                     const Stop *stop, TicketJob *job) {
    const Command *command = pending->command;
    const char *bind = pending->bind.data;
    SupplyRequest request = {.client = client,
                             .command = command,
                             .index = pending->step,
                             .running = running,
                             .bind = {bind, bind ? bind + pending->bind.length : NULL, false},
                             .token = token_of_reply(client),
                             .arena = &job->arena};
    const Command *target = prepared_target(client, command_step(command, pending->step));
    Subject subject = approval_subject(&request, target, &(TextCursor){.at = command->body.data});
    if (subject_size(&subject) > SUBJECT_MAX_BYTES)
        return false;
    Ticket *wanted = &job->request.wanted;
    Snapshot *snapshot = database_snapshot(client->planner.database);
    subject_describe(&job->arena, &subject, snapshot, stop->policy, wanted);
    snapshot_release(snapshot);
    wanted->evidence = arena_strdup(&job->arena, stop->digest);
    wanted->row_count = stop->rows;
    return true;
}

bool approval_stop_admit(Client *client, Pending *pending, const PlanStep *running,
                         const Stop *stop) {
    Task task;
    if (!history_needs_task(client, token_of_reply(client), &task, &(Error){0}))
        return true;
    pending->ticket = approval_subject_new_job(client, TICKET_WORK_OPEN, &task);
    if (!describe(client, pending, running, stop, pending->ticket))
        return true;
    approval_subject_run_job(client, pending->ticket);
    return false;
}

static const char *hint_of(Arena *arena, const Ticket *ticket) {
    if (ticket->status == TICKET_WAITING)
        return arena_printf(
            arena, "Ask a person to approve ticket %s and then send the same statement again.",
            ticket->id);
    if (ticket->status == TICKET_APPROVED)
        return arena_printf(arena, "Send the same statement again, as ticket %s has been approved.",
                            ticket->id);
    return arena_printf(arena, "An approver has denied ticket %s and %s%s", ticket->id,
                        ticket->reason[0] ? "said: " : "gave no reason.",
                        unicode_reveal(arena, ticket->reason, true));
}

static void replace(Arena *arena, const Error *error, Report *report) {
    report->fields['C'] = arena_strdup(arena, error->sqlstate);
    report->fields['M'] = arena_strdup(arena, error->message);
    report->fields['H'] = error->hint[0] ? arena_strdup(arena, error->hint) : NULL;
}

const char *approval_stop_explain(Arena *arena, const Client *client, const Pending *pending,
                                  Report *report) {
    const TicketJob *job = pending->ticket;
    const char **hint = &report->fields['H'];
    Error error = {0};
    if (job && job->failed)
        error_refuse(&error, "Try again. If it keeps failing, the proxy's log says why.",
                     "this statement needs approval, and so the proxy's state, which cannot be "
                     "read or written now");
    else if (!job)
        (void)history_needs_task(client, token_of_reply(client), &(Task){0}, &error);
    if (error_is_set(&error))
        replace(arena, &error, report);
    else if (!job)
        *hint = "To ask for approval, send the query itself, without a cursor.";
    else if (!job->request.wanted.statement)
        *hint = "To ask for approval, send at most 1 MB of text and parameters in one statement.";
    else if (!job->request.ticket)
        *hint = arena_printf(arena,
                             "This login has too many tickets waiting (max_waiting_tickets is "
                             "%lld). Send it again when some have been decided.",
                             (long long)job->request.max_waiting);
    else
        *hint = hint_of(arena, job->request.ticket);
    return job && !job->failed && job->request.ticket ? job->request.ticket->id : NULL;
}
