// Saves the backend from parsing and planning a repeated point query (rewriter/point_query.h). The
// query is kept there as a prepared statement, with parameters for its literals, and the "plain"
// messages that the relay has written are replaced before they leave:
//
//     Query "... id = 7"                    Bind "pgweir 5e0c..." (7), Describe, Execute, Sync
//     Parse "... id = $1", Bind, Execute    Bind "pgweir 5e0c...", Execute
//
// The rest of the relay sees the plain requests and their replies. A kept statement belongs to one
// cached plan, so it is not used after a reload, a schema change or a new search path. Nor is it
// after a change of role, since the backend checks the right to use a schema only when it parses.
//
// It can still fail where a new one would not, as when a column's type has just changed. That shows
// at the Bind, before anything has run. The error is then hidden, and the plain messages are sent.
// So this is tried only for a statement that is a whole transaction, with nothing sent behind it.
// It is not tried behind a pooler, or on other engines.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

// Whether the next message would begin a transaction, and be the first of the backend's output.
static inline bool reuse_may_begin(const Client *client) {
    return !client->pending.count && client->transaction_status == 'I' &&
           client->batch == BATCH_NONE && !client->rest.size &&
           !stream_unsent(&client->connection.back);
}

// Replaces the backend's output, if that is one point query. Call it before the output is flushed,
// and only if reuse_may_begin() held before that was written.
void reuse_try(Client *client);

// Whether an attempt is undecided. Then the client's messages must wait, and each whole reply must
// go through reuse_take_reply().
static inline bool reuse_is_trying(const Client *client) {
    return client->reuse.state != REUSE_NONE;
}

typedef enum ReuseReply {
    REUSE_REPLY_PASSES,
    REUSE_REPLY_HIDDEN,
    REUSE_REPLY_LATER, // the caller must first act as at a ParseComplete, and then ask again
} ReuseReply;

ReuseReply reuse_take_reply(Client *client, const Frame *frame);
// Call this when the backend has deallocated all its statements.
void reuse_forget(Client *client);
void reuse_free(Client *client);
