// Sends one Query as several, where a statement depends on what an earlier one of the same message
// has done:
//
//     DELETE FROM orders WHERE id = 1; DELETE FROM orders WHERE id = 2
//
// The second may be judged only when the first has been counted. So each *piece* is handled like a
// message of its own, after the one before has been answered. The client gets one ReadyForQuery,
// and no piece runs after an error. Outside a transaction block, the statements of a message
// succeed or fail together, so the proxy puts a BEGIN and a COMMIT of its own round them.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

// Asks for the head message to be split before each of these steps (of int). It then must return
// as if it waited. Returns false if it cannot be split.
bool split_ask(Client *client, const Command *command, Vec steps);

static inline bool split_is_asked(const Client *client) {
    return client->head.history.pieces.length > 0;
}

// Takes over the text of that message, as the client sent it.
void split_begin(Client *client, const Frame *query);
// The Query to handle in SPLIT_DUE, and the call for when that has been done.
Frame split_message(const Client *client);
void split_note_sent(Client *client);

// Whether the reply is to a statement of the proxy's own.
static inline bool split_hides_reply(const Client *client) {
    return client->history.split.state == SPLIT_RUNNING && client->history.split.is_own;
}

// Call this at a ReadyForQuery that is not internal. Returns whether the client gets it.
bool split_note_ready(Client *client, char transaction_status);
void split_free(Client *client);
