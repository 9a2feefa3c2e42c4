// Requests of the proxy's own, sent ahead of the client's message, which waits for them.
//
// They use the extended protocol and a private name, so the client's unnamed statement and portal
// are left alone. Inside a batch they end with a Flush, for a Sync would commit it early.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

#define INTERNAL_QUERY_NAME "pgweir internal"

// Reads the session's facts.
void internal_query_probe(Client *client);
// Makes the backend's prepared statement `name` that of `command`.
void internal_query_prepare(Client *client, const char *name, Command *command);

// A reply to an errand, other than an error, before the request is removed.
void internal_query_reply(Client *client, const Pending *pending, const Frame *frame);
// An errand's request was skipped, or failed.
void internal_query_dropped(Client *client, const Pending *pending);
// Whether the client's message can go on in spite of this error.
bool internal_query_survives(Client *client, const Pending *pending, const char *sqlstate);
// The client is told of a result's columns, in a RowDescription or NoData.
void internal_query_note_columns(Command *command, const Frame *frame);
