#include "proxy/cli/tickets.h"

#include "base/unicode.h"
#include "proxy/approval/view.h"

#include <pwd.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

// Each further line of a value starts with a bar, so that none can pass for a field.
static void print_ticket(Arena *arena, const Ticket *ticket) {
    printf("ticket %s (%s)\n", ticket->id, tickets_status_name(ticket->status));
    Vec fields = view_fields(arena, ticket);
    VEC_EACH (const ViewField, field, fields) {
        char *rest = arena_strdup(arena, unicode_reveal(arena, field->value, field->is_code));
        printf("  %-15s %s\n", field->label, strsep(&rest, "\n"));
        while (rest)
            printf("  %14s| %s\n", "", strsep(&rest, "\n"));
    }
}

static void print_json(Vec tickets) {
    Buf json = {0};
    VEC_EACH (const Ticket, ticket, tickets) {
        buf_add_text(&json, ticket_at ? ",\n " : "");
        view_add_json(&json, ticket);
    }
    printf("[%s]\n", buf_text(&json));
    buf_free(&json);
}

static bool list(StoreCall *call, const Arguments *arguments) {
    Vec tickets;
    TicketFilter filter = {.database = arguments->database,
                           .status = arguments->all ? TICKET_LAPSED : TICKET_WAITING};
    if (!tickets_list(call, &filter, &tickets))
        return false;
    if (arguments->json) {
        print_json(tickets);
        return true;
    }
    VEC_EACH (const Ticket, ticket, tickets) {
        printf("%s", ticket_at ? "\n" : "");
        print_ticket(call->arena, ticket);
    }
    if (!tickets.count)
        puts("nothing waits for approval");
    return true;
}

// Whoever can write the state can put any name there, so this one is only as good as that access.
static const char *who(Arena *arena) {
    const struct passwd *user = getpwuid(getuid());
    const char *name = user ? user->pw_name : arena_printf(arena, "uid %u", (unsigned)getuid());
    const char *sudoer = getenv("SUDO_USER");
    return sudoer && sudoer[0] ? arena_printf(arena, "%s as %s (command line)", sudoer, name)
                               : arena_printf(arena, "%s (command line)", name);
}

static bool decide(StoreCall *call, const Arguments *arguments, TicketStatus status) {
    const char *id = arguments->operands.items[0];
    Ticket *ticket;
    if (arguments->reason && strlen(arguments->reason) > TICKETS_MAX_REASON)
        return error_set(&call->error, SQLSTATE_CONFIG, "a reason may have at most %d bytes",
                         TICKETS_MAX_REASON);
    if (!tickets_decide(call, id, status, who(call->arena), arguments->reason, &ticket))
        return false;
    if (ticket) {
        print_ticket(call->arena, ticket);
        return true;
    }
    if (!tickets_get(call, id, &ticket))
        return false;
    error_set(&call->error, SQLSTATE_CONFIG, "%s",
              unicode_reveal(call->arena, view_why_undecidable(call->arena, id, ticket), false));
    return error_hint(&call->error, "pgweir tickets lists those that wait.");
}

static bool approve(StoreCall *call, const Arguments *arguments) {
    return decide(call, arguments, TICKET_APPROVED);
}

static bool deny(StoreCall *call, const Arguments *arguments) {
    return decide(call, arguments, TICKET_DENIED);
}

int tickets_command(const Arguments *arguments) {
    return cli_with_state(arguments, list);
}

int tickets_approve_command(const Arguments *arguments) {
    return cli_with_state(arguments, approve);
}

int tickets_deny_command(const Arguments *arguments) {
    return cli_with_state(arguments, deny);
}
