// The data and the states of one client. The other files of this folder work on it, and this one
// calls none of them back. pump.h shows how they fit together.
//
// Each concern has an enum of its own, which one function changes. The connection's Phase is in
// connection.h; the states here matter in PHASE_READY.
#pragma once

#include "proxy/auth/login.h"
#include "proxy/identity/jwt_cache.h"
#include "proxy/plan/planner.h"
#include "proxy/relay/approval_state.h"
#include "proxy/relay/history_state.h"
#include "proxy/relay/reuse_state.h"
#include "proxy/relay/tally.h"
#include "proxy/relay/verdicts.h"
#include "proxy/state/leases.h"

// Why the client's next message is not being sent on. See client_set_wait().
//
//     NONE ---> INPUT   ---> NONE    at the next event
//     NONE ---> REPLIES ---> NONE    when `pending` is empty, or the backend starts to read a COPY
//     NONE ---> THREAD  ---> NONE    when the planner resumes, or a job on the state returns
//     NONE ---> MEMORY  ---> NONE    at the next event, or after a moment
typedef enum Wait {
    WAIT_NONE,
    WAIT_INPUT,   // not enough of the message has arrived
    WAIT_REPLIES, // the backend must first answer all that it was sent
    WAIT_THREAD,  // another thread works for it. Replies wait too: they would change the session
    WAIT_MEMORY,  // the message is big, and has no claim on the budget yet
} Wait;

// A batch is the messages of the extended protocol up to a Sync. See client_set_batch().
//
//     NONE ---> OPEN ---> FAILED     at an extended message, and at an error or a refusal
//     OPEN, FAILED ---> NONE         at a Sync; OPEN also once a Query in the batch is answered
typedef enum Batch {
    BATCH_NONE,
    BATCH_OPEN,
    BATCH_FAILED, // messages are dropped up to the Sync, as the backend would drop them
} Batch;

// During COPY FROM STDIN, the backend gives messages other meanings. See client_set_copy().
//
//     NONE ---> POSSIBLE ---> IN     a statement that may be such a COPY is sent; CopyInResponse
//     IN ---> POSSIBLE ---> NONE     CopyDone, CopyFail or an error; `pending` is empty
typedef enum Copy {
    COPY_NONE,
    COPY_POSSIBLE, // messages wait until it is known how the backend would take them
    COPY_IN,       // the backend reads CopyData
} Copy;

// Who has announced the end of the session. After either, a backend that closes has not failed.
// See client_set_ending().
//
//     NONE ---> BY_BACKEND ---> BY_CLIENT
//       +-------------------------^
typedef enum Ending {
    ENDING_NONE,
    ENDING_BY_BACKEND, // the backend's FATAL error was passed on
    ENDING_BY_CLIENT,  // the client sent Terminate, or its input ended; nothing more is read
} Ending;

// How far the message at the head of the input has come. See client_set_head().
//
//     NEW ---> BEGUN ---> FAILED
//     any ---> NEW                   when the message has been sent on or dropped
typedef enum HeadState {
    HEAD_NEW,
    HEAD_BEGUN,  // its snapshot is fixed, and it may have to wait several times
    HEAD_FAILED, // an internal query for it failed, and that error was the client's answer
} HeadState;

// Whether the client's next message would reach a session of its own. pooler.h explains leases. See
// client_set_lease().
//
//     UNKNOWN ---> NEEDLESS
//        +-------> ENDED ---> FOREIGN ---> HELD ---> ENDED
//                    +-- no mark yet -------^
//                    +------> ASSUMED ------^    or back to ENDED, if the mark was not there
typedef enum LeaseState {
    LEASE_UNKNOWN,  // there may be a pooler behind the proxy
    LEASE_NEEDLESS, // there is none
    LEASE_ENDED,    // the pooler may give the next message any server connection
    LEASE_FOREIGN,  // it has given one, which is not known to bear the client's mark
    LEASE_ASSUMED,  // messages are sent behind a request that fails unless the mark is there
    LEASE_HELD,     // the server connection is the client's until its transaction ends
} LeaseState;

typedef struct Lease {
    LeaseState state;
    uint64_t resets; // how often the prepared statements were lost; always 0 without a pooler
    uint64_t batch;  // the batch for which `state` holds
    char mark[STATEMENT_TABLE_MAX_NAME + 1]; // the one that the client left last, or ""
    bool mark_deallocated;  // a DEALLOCATE ALL has removed the statement that bears the mark
    bool mark_may_be_reset; // a RESET ALL may have emptied the setting that bears it
    int doubt;              // how many leases must still find the mark, before it is assumed again
    Buf assumed;            // the messages that were handled in LEASE_ASSUMED
} Lease;

// The session's token. See token.h.
typedef struct SessionToken {
    TokenState confirmed, sent;
    bool unsettled; // an error, or the end of a batch, could make `sent` wrong
    uint64_t batch; // the batch in which it holds even so
    size_t matched; // how much of the setting's name the dropped bytes of a big message end with
} SessionToken;

// The tokens in the message at the head of the input. Only token.c reads them.
typedef struct HeadTokens {
    bool searched;
    Arena arena;
    Vec found;   // of Extracted
    Frame frame; // the message without them, if there are any
    TokenSettings settings;
    bool sent; // the message is the last pending request
} HeadTokens;

// The work done so far for the message at the head of the input. A message that must wait stays in
// the input and is handled again from its start, so this keeps the work from being repeated.
typedef struct HeadMessage {
    HeadState state;
    uint64_t snapshot_id; // the latest when it began; it may use no plan that is older
    Command *command;     // its own text, once that has a plan
    int steps_checked;    // how many of that text's statements prepared_check_executes() has passed
    bool sent_own_sync;   // the internal query under way ends with a Sync
    HeadTokens tokens;
    HeadHistory history;
    HeadApproval approval;
} HeadMessage;

// A big message's share of the budget. Only backlog.c changes it.
//
//     NONE ---> WANTED ---> HELD     WANTED is skipped if there is room
//     any ---> DENIED
//     any ---> NONE                  when the message has been sent on or dropped
typedef enum ClaimState {
    CLAIM_NONE,
    CLAIM_WANTED,
    CLAIM_HELD,
    CLAIM_DENIED,
} ClaimState;

typedef struct Claim {
    ClaimState state;
    size_t size, arrived;       // of the message, while the claim is held
    uint64_t since, last_input; // the loop's time when the state began, and when `arrived` grew
} Claim;

// Whether others must learn of DDL that the client has sent. See schema_change.h.
//
//     UNCHANGED ---> CHANGING ---> CHECKED ---> UNCHANGED
typedef enum SchemaChange {
    SCHEMA_UNCHANGED,
    SCHEMA_CHANGING,
    SCHEMA_CHECKED, // the catalog is being checked, or has been; the ReadyForQuery still waits
} SchemaChange;

// The part of a big message that had not arrived when its start was handled.
typedef struct MessageRest {
    size_t size;
    bool forwarded; // if not, it is dropped
} MessageRest;

// The probes and surveys that the backend holds as prepared statements. See internal_query.h.
typedef struct KeptProbes {
    uint32_t hashes[8]; // of their texts; a statement's name ends with its index
    int count;
    int throwaways; // how many were sent before any was kept
    bool lost;      // one has vanished unannounced, so none is kept again
} KeptProbes;

typedef struct Client Client;

// The clients of one loop, and what they share. The owner sets the first three members and those
// that PlannerShared names, and opens and closes `watch`. The rest starts zeroed.
typedef struct ClientGroup {
    uv_loop_t *loop;
    Registry *registry;
    void (*on_client_freed)(struct ClientGroup *group);
    PlannerShared planning;
    uv_timer_t watch; // runs while a client waits for something that brings no event
    StreamPool buffers;
    CommandPool commands;
    JwtCache tokens;
    MarkLeases leases;
    Client *first;
    bool draining; // the server is stopping, so each client is closed as soon as it is idle
} ClientGroup;

struct Client {
    Connection connection; // first, so that its callbacks can cast it to a Client
    ClientGroup *group;
    Client *previous, *next;
    Login *login; // NULL from PHASE_READY on
    Planner planner;

    Wait wait;
    Batch batch;
    Copy copy;
    Ending ending;
    HeadMessage head;
    Claim claim;
    MessageRest rest;
    Lease lease;
    SessionToken token;
    ClientHistory history;
    SchemaChange schema_change;
    KeptProbes kept_probes;
    Reuse reuse;
    Tally tally;
    Verdicts verdicts;
    bool probe_is_timed; // the connection's timer runs for internal_query_watch()

    // What the backend has been sent, and what it holds.
    PendingQueue pending;
    StatementTable statements, portals;
    size_t command_bytes;    // the memory of its commands, which max_prepared_bytes limits
    size_t notice_bytes;     // of the notices that the proxy has added to its replies
    uint64_t batch_number;   // rises with each Sync and Query
    uint64_t idle_count;     // rises with each ReadyForQuery outside a transaction
    uint64_t ran_in_batch;   // the number of the last batch in which a statement was run
    char transaction_status; // from the last ReadyForQuery: 'I' (idle), 'T' (open) or 'E' (aborted)
    bool sent_flush;         // since the last Sync or Query; see naming_begin_query()

    // What its SQL may have done.
    bool sql_may_rename;   // a PREPARE, DEALLOCATE or DISCARD may be among the pending requests
    bool may_have_cursors; // a DECLARE may have given a portal's name to a cursor
    bool ran_redacted;     // a statement whose errors are redacted has run since ReadyForQuery
};

static inline void client_set_wait(Client *client, Wait wait) {
    client->wait = wait;
}

static inline void client_set_batch(Client *client, Batch batch) {
    client->batch = batch;
}

static inline void client_set_copy(Client *client, Copy copy) {
    client->copy = copy;
}

static inline void client_set_lease(Client *client, LeaseState state) {
    client->lease.state = state;
}

// Whether the backend must prepare this statement again before it can be used. One without an alias
// lasts only for its transaction: after that, a pooler could have put another client's in its
// place.
static inline bool client_lacks(const Client *client, const Command *command) {
    if (command->absent || command->resets != client->lease.resets)
        return true;
    return !command->alias[0] && command->batch != client->batch_number &&
           command->idle_count != client->idle_count;
}

// The state only moves forwards.
static inline void client_set_ending(Client *client, Ending ending) {
    if (ending > client->ending)
        client->ending = ending;
}

// HEAD_BEGUN fixes the message's snapshot. HEAD_NEW frees the work that was done for it.
void client_set_head(Client *client, HeadState state);

// Makes the head message wait until all that was sent has been answered. Returns false, for the
// caller to pass on.
bool client_await_replies(Client *client);
// Removes the oldest pending request. If that was the last, it ends whatever waited for that.
void client_pop_pending(Client *client, bool carried_out);
// Records that `pending`, if the backend carries it out, makes `name` stand for `command`.
void client_expect_name(Client *client, Pending *pending, StatementTable *table, const char *name,
                        Command *command);
