// The requests that the backend has been sent and has not finished answering, oldest first. Each
// reply belongs to the first of them.
#pragma once

#include "proxy/relay/statement_table.h"

// Why the proxy sent a request of its own. The client sees no reply to those.
typedef enum InternalQuery {
    INTERNAL_QUERY_NONE,
    INTERNAL_QUERY_PROBE,   // it reads the session's facts
    INTERNAL_QUERY_PREPARE, // it prepares a statement again
} InternalQuery;

typedef struct Pending {
    char type; // of the message
    InternalQuery internal_query;
    int step;       // of a Query: how many of its statements have ended
    bool begun;     // the current statement has had a reply
    bool continued; // an Execute of a portal that was suspended
    bool doubtful;  // an Execute of a portal that may be a cursor by now
    bool failed;    // a Query that waits only for ReadyForQuery
    Command *command;
    // If set, the request makes this name of `names` stand for `command`; a Query, for nothing.
    StatementTable *names;
    Name *name;
} Pending;

// A zeroed queue is empty.
typedef struct PendingQueue {
    Pending *items;
    uint32_t first, count, capacity;
} PendingQueue;

// Retains `command`, which may be NULL. The result is valid until the next push.
Pending *pending_push(PendingQueue *queue, char type, Command *command);

// NULL if the queue is empty.
static inline Pending *pending_first(const PendingQueue *queue) {
    return queue->count ? &queue->items[queue->first] : NULL;
}

// Removes the first request, and settles its name.
void pending_pop(PendingQueue *queue, bool carried_out);
void pending_free(PendingQueue *queue);
