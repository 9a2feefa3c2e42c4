#include "proxy/approval/events.h"

#include "base/log.h"
#include "base/text.h"
#include "proxy/approval/subject.h"
#include "proxy/approval/view.h"
#include "proxy/approval/webhook.h"
#include "proxy/observe/audit.h"

// The line has no `outcome`, which tells it from a statement's.
static void note(const Ticket *ticket, const char *event, Metric metric) {
    metrics_add(metric, 1);
    log_info("ticket %s of %s: %s%s%s", ticket->id, ticket->task.login, event,
             ticket->decided ? "; decided by " : "", ticket->decided_by);
    if (!audit_is_on())
        return;
    Buf line = {0};
    buf_add_text(&line, "{\"time\":\"");
    log_add_time(&line);
    buf_printf(&line, "\",\"event\":\"%s\",\"ticket\":\"%s\"", event, ticket->id);
    view_add_summary(&line, ticket);
    buf_add_text(&line, "}\n");
    audit_write_line(&line);
    buf_free(&line);
}

void events_note_created(const Ticket *ticket, const char *webhook) {
    metrics_add(METRIC_TICKETS_CREATED, 1);
    log_info("ticket %s of %s waits for approval", ticket->id, ticket->task.login);
    if (webhook)
        webhook_announce(webhook, ticket);
}

void events_note_used(const Ticket *ticket) {
    note(ticket, "used", METRIC_TICKETS_USED);
}

static void note_decision(const Ticket *ticket, bool approved, void *data) {
    (void)data;
    note(ticket, approved ? "approved" : "denied",
         approved ? METRIC_TICKETS_APPROVED : METRIC_TICKETS_DENIED);
}

bool events_collect_decisions(StoreCall *call, const char *database) {
    return tickets_audit(call, database, note_decision, NULL);
}

bool events_lapse_outdated(StoreCall *call, const char *database, const Library *library) {
    Vec tickets;
    if (!tickets_outline(call, &(TicketFilter){.database = database}, &tickets))
        return false;
    VEC_EACH (const Ticket, ticket, tickets) {
        if (text_equal(ticket->policy_key, subject_policy_key_now(call->arena, ticket, library)))
            continue;
        Ticket *lapsed;
        if (!tickets_lapse(call, ticket->id, &lapsed))
            return false;
        if (lapsed)
            log_info("ticket %s has lapsed, since its policy has changed", ticket->id);
    }
    return true;
}
