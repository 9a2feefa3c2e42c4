// What the backend's replies add to a task's history. A write's count is stored before the client
// gets its tag. A statement that is still answering after its marks have aged is marked again, so
// that neither time nor `pgweir forget` leaves a slow read unmarked.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

// Returns false if the reply must wait. It is then given again. `frame` may be only its start.
bool history_replies_admit(Client *client, Pending *pending, const Frame *frame);
// Call this when the current statement of `pending` has succeeded, or is suspended.
void history_replies_note_done(Client *client, const Pending *pending);
// Call this at a ReadyForQuery outside a transaction.
void history_replies_note_idle(Client *client);
void history_replies_free(Client *client);
