// Writes a client's message to the backend, and queues what will be answered.
//
// If only the start of a big message has arrived, its rest is forwarded if the start was, and is
// dropped otherwise.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

bool forward_message(Client *client, const Frame *frame);
// Forwards a message with `alias` in place of `name`, which points into it.
void forward_as(Client *client, const Frame *frame, const char *name, const char *alias);
// Queues and forwards a message that uses `command`, which it releases. If the message names that
// as a prepared statement, `name` points to where it does.
Pending *forward_with_command(Client *client, const Frame *frame, Command *command,
                              const char *name);
// Call this after each message that the backend answers with a ReadyForQuery.
void forward_end_batch(Client *client);
// Queues a Query that was sent. A Query also ends the unnamed statement, and the batch.
Pending *forward_note_query(Client *client, Command *command);
bool forward_sync(Client *client);
