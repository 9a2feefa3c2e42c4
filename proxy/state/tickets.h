// Tickets, as the store keeps them: requests to let one statement pass that an ASK policy stopped.
//
//     WAITING ---> APPROVED ---> USED
//        +-------> DENIED
//     WAITING, APPROVED, DENIED ---> LAPSED     at `expires`, or by tickets_lapse()
//
// A ticket is *live* until it is used or lapses. A task has at most one live ticket for a
// statement. Each function returns false only if the store failed.
#pragma once

#include "proxy/state/store.h"

typedef enum TicketStatus {
    TICKET_LAPSED,
    TICKET_WAITING,
    TICKET_APPROVED,
    TICKET_DENIED,
    TICKET_USED,
} TicketStatus;

enum {
    TICKETS_MAX_REASON = 500 // in bytes
};

// A text may hold any bytes but NUL. Times are milliseconds since 1970, by the store's clock.
typedef struct Ticket {
    const char *id;
    Task task;
    const char *statement_key; // a digest of the next four
    const char *statement;
    const char *parameters, *relations, *claims; // as JSON
    const char *policies;    // a JSON array of names, of which the first stopped the statement
    const char *description; // of that one
    const char *policy_key;  // changes when one of those policies does
    const char *evidence;    // what was judged, and must not change after an approval
    int64_t row_count;       // of the violating rows
    TicketStatus status;
    int64_t created, expires, decided;
    const char *decided_by, *reason; // "" until it is decided
} Ticket;

// "waiting", "approved" and so on.
const char *tickets_status_name(TicketStatus status);

typedef struct TicketRequest {
    Ticket wanted;       // from `task` to `row_count`
    int64_t lifetime;    // of a new ticket
    int64_t max_waiting; // of the login in that database
    Ticket *ticket;      // the result; NULL if the login has too many waiting
    bool is_new;
} TicketRequest;

// Finds the statement's live ticket, or makes a waiting one. A live ticket with another policy key
// lapses first, and so does an approved one with other evidence.
bool tickets_open(StoreCall *call, TicketRequest *request);
// The ticket with this id, in any status, or NULL.
bool tickets_get(StoreCall *call, const char *id, Ticket **ticket);

// A member that is zero lets any live ticket through.
typedef struct TicketFilter {
    const char *database, *login;
    TicketStatus status;
} TicketFilter;

// These give live tickets, oldest first. The second leaves out their statements and parameters.
bool tickets_list(StoreCall *call, const TicketFilter *filter, Vec *tickets);
bool tickets_outline(StoreCall *call, const TicketFilter *filter, Vec *tickets);

// In these three, `*ticket` is the changed ticket, or NULL if it was in no status to be changed. Of
// several callers at once, in any instances, one gets it.
//
// Makes a waiting ticket TICKET_APPROVED or TICKET_DENIED. `reason` may be NULL.
bool tickets_decide(StoreCall *call, const char *id, TicketStatus status, const char *who,
                    const char *reason, Ticket **ticket);
// Uses up an approved ticket.
bool tickets_use(StoreCall *call, const char *id, Ticket **ticket);
bool tickets_lapse(StoreCall *call, const char *id, Ticket **ticket);

// Calls `audit` for each of the database's tickets whose decision no instance has audited yet.
// `approved` is the decision, whatever the status has become. After a crash, one may be repeated.
typedef void TicketAudit(const Ticket *ticket, bool approved, void *data);
bool tickets_audit(StoreCall *call, const char *database, TicketAudit *audit, void *data);
// Removes the tickets that expired more than a day ago.
bool tickets_prune(StoreCall *call);
