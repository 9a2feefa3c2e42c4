// Bounds what the proxy holds for one client: the message that it is sending, its requests that
// have no answer yet, and the replies that it has not read.
//
// A client that does not read its replies stalls them, so its requests stay pending, and so its
// further messages are not read. That is the chain that a direct connection has, with more room.
//
// A big Query or Parse is read only once it has a claim on the budget (base/budget.h). A client
// that waits for a claim holds none, so waiters cannot block each other. One whose message does not
// arrive loses its claim.
#pragma once

#include "proxy/relay/client.h"

enum {
    BACKLOG_READ_AHEAD = 64 * 1024 // input that is read while a message waits
};

typedef enum BacklogVerdict {
    BACKLOG_REFUSE, // the message fails for lack of memory, and its rest is dropped
    BACKLOG_WAIT,   // the client's Wait has been set
    BACKLOG_ADMIT,
} BacklogVerdict;

// Decides about a Query or Parse that has not arrived whole, and of which `size` bytes must be
// held. It may move the input.
BacklogVerdict backlog_admit(Client *client, size_t size);
// Gives up the head message's claim, or its place among the waiters.
void backlog_release(Client *client);
// Whether backlog_admit() should be called again after a while, even if nothing happens.
bool backlog_is_timed(const Client *client);

// Whether no more requests may be sent until those that are pending have been answered.
bool backlog_is_full(const Client *client);
// Whether the budget has no room for more prepared statements of this client.
bool backlog_forbids_preparing(const Client *client);
// Whether to read the client's socket, and the backend's.
bool backlog_takes_input(const Client *client);
bool backlog_takes_replies(const Client *client);
