// Keeps the verdict column of observed policies (rewriter/observe/observation.h) from the client,
// and reads it. The client's requests are fitted to the one more column, and the replies lose it.
// Its length is fixed, so a row of any size is still streamed.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"
#include "rewriter/redact.h"

// The observed policies of the statement that the backend is answering, or NULL.
const Observation *verdict_column_observation(const Client *client, const Pending *pending);

// ---- Requests

// Call this before a Bind of the statement `name`. Its result formats come last, so a big one must
// be held whole, or else the column is forgone. Returns false if the message must wait.
bool verdict_column_await_bind(Client *client, const char *name, const Frame *frame);
// Returns the Bind or Execute of `command` to send. It may point into `storage`.
Frame verdict_column_fit(const Client *client, const Command *command, const Frame *frame,
                         Buf *storage);

// ---- Replies

// Returns the RowDescription that the client would have got, which may be a NoData. It may point
// into `storage`.
Frame verdict_column_describe(Client *client, const Pending *pending, const Frame *frame,
                              Buf *storage);
// Takes on the DataRow at the head of the backend's input, if it has the column. Returns false if
// it has not.
bool verdict_column_begin_row(Client *client, const Pending *pending, const Frame *frame);
// Passes on what has arrived of such a row. Returns true once none is under way.
bool verdict_column_relay_row(Client *client);
// Adds a whole DataRow to `out` as the client must get it, for a row that is not streamed.
bool verdict_column_add_row(Client *client, const Pending *pending, const Frame *frame, Buf *out);
// Corrects the errors that would show the column, or that a write has become a SELECT.
void verdict_column_mend_error(Arena *arena, const Client *client, const Pending *pending,
                               Report *report);
