// Lets a counted write with RETURNING be fetched in parts. The backend writes all the rows at the
// portal's first Execute, but its tag counts only those of the last part. So the proxy fetches them
// all at once, learns the count, and hands out the parts itself.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

// Call this for each Execute of a counted write, when nothing is pending. Returns what the
// request's Pending must get, or NULL. If that is not NULL, the Execute must be sent without its
// `limit`.
HeldRows *held_rows_expect(Client *client, const char *portal, bool continued, uint32_t limit);
// Keeps a DataRow.
void held_rows_keep(Client *client, const Pending *pending, const Frame *row);
// At the CommandComplete, passes on as many rows as were asked for. Returns the message that the
// client gets in its place, which may point into `storage`.
Frame held_rows_pass(Client *client, HeldRows *held, const Frame *complete, Buf *storage);
// Call this when all portals have ended.
void held_rows_drop(Client *client);
