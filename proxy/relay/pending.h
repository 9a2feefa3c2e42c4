// The requests that the backend has been sent and has not finished answering, oldest first. Each
// reply belongs to the first of them.
#pragma once

#include "proxy/approval/ticket_job.h"
#include "proxy/relay/history_state.h"
#include "proxy/relay/statement_table.h"
#include "proxy/token/state.h"

// Why the proxy sent a request of its own. The client sees no reply to those.
typedef enum InternalQuery {
    INTERNAL_QUERY_NONE,
    INTERNAL_QUERY_PROBE,     // it reads the session's facts
    INTERNAL_QUERY_SURVEY,    // it checks the catalog's picture of a few names, after a probe
    INTERNAL_QUERY_PREPARE,   // it prepares a statement again
    INTERNAL_QUERY_AHEAD,     // it frees or takes an alias, for a message that does not wait for it
    INTERNAL_QUERY_DETECT,    // it finds out whether a pooler is behind the proxy
    INTERNAL_QUERY_READ_MARK, // it finds out whether a pooler's server connection is the client's
    INTERNAL_QUERY_NEED_MARK, // it fails unless that is so, and makes the backend skip the batch
    INTERNAL_QUERY_RESET,     // it makes it the client's
    INTERNAL_QUERY_COMMIT,    // it ends the transaction of another internal query
    INTERNAL_QUERY_ABORT,     // it fails, to keep the client's transaction aborted
} InternalQuery;

// How far the backend has come with a request. Only pending_set_state() changes it.
//
//     WAITING <---> ANSWERING      a Query goes back and forth, once for each of its statements
//     either ---> FAILED
typedef enum PendingState {
    PENDING_WAITING,   // the current statement has had no reply
    PENDING_ANSWERING, // it has had one, but not its last
    PENDING_FAILED,    // it got an error; a Query or a Sync still waits for its ReadyForQuery
} PendingState;

typedef struct Pending {
    char type; // of the message
    InternalQuery internal_query;
    PendingState state;
    int step;            // for a Query, how many of its statements have ended
    bool resumes_portal; // it is an Execute of a portal that was suspended
    bool may_be_cursor;  // it is an Execute of a name that a DECLARE may have taken over
    bool discards_token; // a later message, which was not sent, would have set a token
    TokenSettings tokens;
    // For its task's history. See history_replies.h.
    Consultation *consultation; // while its write is not counted, or its COPY may ask again
    HeldRows *held_rows;
    int64_t marked_until; // when its marks must be renewed, or 0 if it has none
    int marked_step;      // the one step whose marks have been renewed, or -1
    bool proves_portal;   // its success shows that the portal has run
    // For a statement under an ASK policy. See approval_stop.h.
    Buf bind;          // of an Execute: its portal's parameters
    TicketJob *ticket; // once it has been stopped
    Command *command;
    size_t bytes;  // the memory that it keeps in use
    uint64_t sent; // by uv_hrtime(), if there is an audit log; else 0
    // The name that the request changes, or NULL. If the request is carried out, the name stands
    // for `command`. After a Query, which ends the unnamed statement, it stands for nothing.
    StatementTable *table;
    StatementEntry *entry;
} Pending;

static inline void pending_set_state(Pending *pending, PendingState state) {
    if (pending->state != PENDING_FAILED)
        pending->state = state;
}

// A zeroed queue is empty.
typedef struct PendingQueue {
    Pending *items;
    uint32_t first, count, capacity;
    size_t bytes; // of all its requests
} PendingQueue;

// Retains `command`, which may be NULL. The result is valid until the next push.
Pending *pending_push(PendingQueue *queue, char type, Command *command);

// The request that has `index` others before it.
static inline Pending *pending_at(const PendingQueue *queue, uint32_t index) {
    return &queue->items[(queue->first + index) & (queue->capacity - 1)];
}

// NULL if the queue is empty.
static inline Pending *pending_first(const PendingQueue *queue) {
    return queue->count ? &queue->items[queue->first] : NULL;
}

// Removes the first request. If it changes a name, that change takes effect if it was
// `carried_out`.
void pending_pop(PendingQueue *queue, bool carried_out);
void pending_free(PendingQueue *queue);
