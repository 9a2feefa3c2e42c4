// Remembers which cursors read marked relations. A FETCH is a read too: it may come long after the
// DECLARE, after a `pgweir forget`, or under another task's token.
#pragma once

#include "proxy/relay/client.h"

// Appends the marks (of Tracked) of the cursor with this name.
void cursors_add_marks(const Client *client, const char *name, Arena *arena, Vec *marks);
// Whether the two may name one cursor or portal, as the backend reads them.
bool cursors_may_be_same(const Client *client, const char *a, const char *b);

// Call this when the current statement of `pending` has succeeded.
void cursors_note_done(Client *client, const Pending *pending);
// Forgets those that end with their transaction, or all.
void cursors_drop(Client *client, bool also_held);
