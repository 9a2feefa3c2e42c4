#include "proxy/state/tickets.h"

#include "base/buf.h"
#include "base/text.h"

#include <openssl/rand.h>

enum {
    ID_BYTES = 6,
    KEPT_AFTER_EXPIRY = 86400000,
    // The column `unaudited` is 0, or one of these.
    UNAUDITED_APPROVAL = 1,
    UNAUDITED_DENIAL = 2,
};

#define COLUMNS_WITH(texts)                                                                 \
    "id, database, login, task, statement_key, " texts ", policies, policy_key, evidence,"  \
    " row_count, status, created, expires, decided, decided_by, reason, relations, claims," \
    " description"
#define COLUMNS COLUMNS_WITH("statement, parameters")
#define OUTLINE COLUMNS_WITH("'', ''")
// With the time as $1.
#define LIVE "expires > $1 AND status IN ('waiting', 'approved', 'denied')"

static const char *const status_names[] = {"lapsed", "waiting", "approved", "denied", "used"};

const char *tickets_status_name(TicketStatus status) {
    return status_names[status];
}

static Ticket *read_ticket(const Transaction *transaction, const StoreValue *row) {
    Ticket *ticket = ARENA_NEW(transaction->arena, Ticket);
    *ticket = (Ticket){.id = row[0].text,
                       .task = {row[1].text, row[2].text, row[3].text},
                       .statement_key = row[4].text,
                       .statement = row[5].text,
                       .parameters = row[6].text,
                       .policies = row[7].text,
                       .policy_key = row[8].text,
                       .evidence = row[9].text,
                       .row_count = row[10].number,
                       .created = row[12].number,
                       .expires = row[13].number,
                       .decided = row[14].number,
                       .decided_by = row[15].text,
                       .reason = row[16].text,
                       .relations = row[17].text,
                       .claims = row[18].text,
                       .description = row[19].text};
    for (size_t i = 0; i < COUNT_OF(status_names); i++)
        if (text_equal(row[11].text, status_names[i]))
            ticket->status = (TicketStatus)i;
    if (ticket->status != TICKET_USED && ticket->expires <= transaction->now)
        ticket->status = TICKET_LAPSED;
    return ticket;
}

static Ticket *first_ticket(const Transaction *transaction, Vec rows) {
    return rows.count ? read_ticket(transaction, rows.items[0]) : NULL;
}

static Ticket *find_live(Transaction *transaction, const Ticket *like) {
    return first_ticket(transaction,
                        transaction_run(transaction,
                                        "SELECT " COLUMNS " FROM pgweir_tickets WHERE " LIVE
                                        " AND database = $2"
                                        " AND login = $3 AND task = $4 AND statement_key = $5",
                                        "issss", transaction->now, like->task.database,
                                        like->task.login, like->task.name, like->statement_key));
}

// One statement on the ticket `id`, which returns it. It may use $1 to $6.
typedef struct TicketQuery {
    const char *sql, *id, *status, *who, *reason;
    int64_t unaudited;
    Ticket *ticket;
} TicketQuery;

static const char lapse_sql[] =
    "UPDATE pgweir_tickets SET status = 'lapsed' WHERE id = $2 AND " LIVE " RETURNING " COLUMNS;

static void query_ticket(Transaction *transaction, void *data) {
    TicketQuery *query = data;
    query->ticket = first_ticket(
        transaction, transaction_run(transaction, query->sql, "issssi", transaction->now, query->id,
                                     query->status, query->who, query->reason, query->unaudited));
}

static bool run_query(StoreCall *call, StoreAccess access, TicketQuery query, Ticket **ticket) {
    bool done = store_transact(call, access, query_ticket, &query);
    *ticket = done ? query.ticket : NULL;
    return done;
}

static Ticket *create(Transaction *transaction, const Ticket *wanted, int64_t lifetime) {
    unsigned char random[ID_BYTES] = {0};
    if (RAND_bytes(random, sizeof random) != 1)
        error_set(transaction->error, SQLSTATE_STATE, "there is no randomness for a ticket's id");
    Buf id = {0};
    buf_add_hex(&id, random, sizeof random);
    Vec rows = transaction_run(
        transaction,
        "INSERT INTO pgweir_tickets (" COLUMNS
        ", unaudited) VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9,"
        " $10, $11, 'waiting', $12, $13, 0, '', '', $14, $15, $16, 0) RETURNING " COLUMNS,
        "ssssssssssiiisss", buf_finish(&id, transaction->arena), wanted->task.database,
        wanted->task.login, wanted->task.name, wanted->statement_key, wanted->statement,
        wanted->parameters, wanted->policies, wanted->policy_key, wanted->evidence,
        wanted->row_count, transaction->now, transaction->now + lifetime, wanted->relations,
        wanted->claims, wanted->description);
    return first_ticket(transaction, rows);
}

static bool still_fits(const Ticket *ticket, const Ticket *wanted) {
    return text_equal(ticket->policy_key, wanted->policy_key ?: "") &&
           (ticket->status != TICKET_APPROVED ||
            text_equal(ticket->evidence, wanted->evidence ?: ""));
}

static void open_ticket(Transaction *transaction, void *data) {
    TicketRequest *request = data;
    const Ticket *wanted = &request->wanted;
    transaction_lock_login(transaction, wanted->task.database, wanted->task.login);
    Ticket *live = find_live(transaction, wanted);
    if (live && still_fits(live, wanted)) {
        request->ticket = live;
        return;
    }
    if (live)
        query_ticket(transaction, &(TicketQuery){.sql = lapse_sql, .id = live->id});
    int64_t waiting = transaction_number(transaction_run(
        transaction,
        "SELECT count(*) FROM pgweir_tickets WHERE expires > $1 AND status = 'waiting'"
        " AND database = $2 AND login = $3",
        "iss", transaction->now, wanted->task.database, wanted->task.login));
    request->is_new = waiting < request->max_waiting;
    request->ticket = request->is_new ? create(transaction, wanted, request->lifetime) : NULL;
}

bool tickets_open(StoreCall *call, TicketRequest *request) {
    request->is_new = false;
    return store_transact(call, STORE_WRITE, open_ticket, request);
}

bool tickets_get(StoreCall *call, const char *id, Ticket **ticket) {
    TicketQuery query = {.sql = "SELECT " COLUMNS " FROM pgweir_tickets WHERE id = $2", .id = id};
    return run_query(call, STORE_READ, query, ticket);
}

// It has a form for one login, which can use the index.
#define LISTING(columns, whose)                                        \
    "SELECT " columns " FROM pgweir_tickets WHERE " LIVE " AND " whose \
    " AND (status = $4 OR $4 = '') ORDER BY created, id"
#define OF_LOGIN "database = $2 AND login = $3"
#define OF_ANY "(database = $2 OR $2 = '') AND (login = $3 OR $3 = '')"

typedef struct Listing {
    const char *sql;
    const TicketFilter *filter;
    Vec *tickets;
} Listing;

static void list(Transaction *transaction, void *data) {
    const Listing *listing = data;
    const TicketFilter *filter = listing->filter;
    Vec rows =
        transaction_run(transaction, listing->sql, "isss", transaction->now, filter->database,
                        filter->login, filter->status ? status_names[filter->status] : "");
    *listing->tickets = (Vec){0};
    VEC_EACH (const StoreValue, row, rows)
        vec_push(transaction->arena, listing->tickets, read_ticket(transaction, row));
}

bool tickets_list(StoreCall *call, const TicketFilter *filter, Vec *tickets) {
    return store_transact(call, STORE_READ, list,
                          &(Listing){LISTING(COLUMNS, OF_ANY), filter, tickets});
}

bool tickets_outline(StoreCall *call, const TicketFilter *filter, Vec *tickets) {
    const char *sql =
        filter->database && filter->login ? LISTING(OUTLINE, OF_LOGIN) : LISTING(OUTLINE, OF_ANY);
    return store_transact(call, STORE_READ, list, &(Listing){sql, filter, tickets});
}

bool tickets_decide(StoreCall *call, const char *id, TicketStatus status, const char *who,
                    const char *reason, Ticket **ticket) {
    bool approves = status == TICKET_APPROVED;
    TicketQuery query = {
        .sql = "UPDATE pgweir_tickets SET status = $3, decided = $1, decided_by = $4, reason = $5,"
               " unaudited = $6 WHERE id = $2 AND expires > $1 AND status = 'waiting'"
               " RETURNING " COLUMNS,
        .id = id,
        .status = status_names[approves ? TICKET_APPROVED : TICKET_DENIED],
        .who = who,
        .reason = reason,
        .unaudited = approves ? UNAUDITED_APPROVAL : UNAUDITED_DENIAL};
    return run_query(call, STORE_WRITE, query, ticket);
}

bool tickets_use(StoreCall *call, const char *id, Ticket **ticket) {
    TicketQuery query = {
        .sql = "UPDATE pgweir_tickets SET status = 'used' WHERE id = $2 AND expires > $1"
               " AND status = 'approved' RETURNING " COLUMNS,
        .id = id};
    return run_query(call, STORE_WRITE, query, ticket);
}

bool tickets_lapse(StoreCall *call, const char *id, Ticket **ticket) {
    return run_query(call, STORE_WRITE, (TicketQuery){.sql = lapse_sql, .id = id}, ticket);
}

typedef struct Auditing {
    const char *database;
    TicketAudit *audit;
    void *data;
} Auditing;

static void audit_decisions(Transaction *transaction, void *data) {
    const Auditing *auditing = data;
    for (int64_t decision = UNAUDITED_APPROVAL; decision <= UNAUDITED_DENIAL; decision++) {
        Vec rows = transaction_run(transaction,
                                   "UPDATE pgweir_tickets SET unaudited = 0 WHERE database = $1"
                                   " AND unaudited = $2 RETURNING " COLUMNS,
                                   "si", auditing->database, decision);
        VEC_EACH (const StoreValue, row, rows)
            auditing->audit(read_ticket(transaction, row), decision == UNAUDITED_APPROVAL,
                            auditing->data);
    }
}

bool tickets_audit(StoreCall *call, const char *database, TicketAudit *audit, void *data) {
    return store_transact(call, STORE_WRITE, audit_decisions, &(Auditing){database, audit, data});
}

static void prune(Transaction *transaction, void *data) {
    (void)data;
    transaction_run(transaction, "DELETE FROM pgweir_tickets WHERE expires < $1", "i",
                    transaction->now - KEPT_AFTER_EXPIRY);
}

bool tickets_prune(StoreCall *call) {
    return store_transact(call, STORE_WRITE, prune, NULL);
}
