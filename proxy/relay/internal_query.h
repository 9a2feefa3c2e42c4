// Queries that the proxy sends for its own purposes, ahead of the client's message, which waits for
// them. The client sees none of their replies, except an error that its message cannot survive.
//
// They use the extended protocol and a private name, so the client's unnamed statement and portal
// are left alone. Inside a batch they end with a Flush, because a Sync would commit the batch
// early. Behind a pooler, a Sync outside a transaction would give up the server connection, so
// there they end with a COMMIT and a Flush.
//
// The backend takes far longer to plan a probe than to run it. So a connection that needs many
// keeps them as prepared statements. It does not behind a pooler, which could lose them.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

#define INTERNAL_QUERY_NAME COMMAND_RESERVED_PREFIX "internal"
#define INTERNAL_QUERY_RESERVED "names that start with \"" COMMAND_RESERVED_PREFIX "\" are reserved"

// Each sends one statement. After the last, internal_query_finish() makes the client's message
// wait.
void internal_query_run(Client *client, InternalQuery purpose, const char *sql);
void internal_query_run_probe(Client *client);
void internal_query_finish(Client *client, InternalQuery purpose);

// Reads from the backend what the rewriter must know of the session, such as its search path.
// The planner's survey, if it has one, goes along.
void internal_query_probe(Client *client);
// Replaces the backend's prepared statement `name` by the SQL of `command`.
void internal_query_prepare(Client *client, const char *name, Command *command);

// Call this after each event. It closes the connection if the backend works on a probe for longer
// than catalog_timeout. Other internal queries have no deadline: they may rightly wait for a lock
// or a pooler's server connection, as the client's own statement would.
void internal_query_watch(Client *client);

// Handles a reply to an internal query, other than an error, before its request is removed.
void internal_query_reply(Client *client, const Pending *pending, const Frame *frame);
// Records that a request of an internal query was skipped, or has failed.
void internal_query_dropped(Client *client, const Pending *pending);
// Whether the client's message can go on in spite of this error.
bool internal_query_survives(Client *client, const Pending *pending, const char *sqlstate);
// Remembers the columns that a RowDescription or NoData tells the client of, so that a change can
// be noticed when the statement is prepared again.
void internal_query_note_columns(Command *command, const Frame *frame);
