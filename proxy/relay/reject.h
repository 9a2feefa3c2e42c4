// Makes a client's message fail. The results are those of a message's handler: see request.h.
//
// The proxy never answers a refused message itself, since its error could overtake earlier replies.
// It sends the backend a stand-in that is a syntax error, and later replaces the backend's error by
// the real one. So the order of replies, the skipping up to a Sync, and the state of the
// transaction all remain the backend's work.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

// Ends the connection.
bool reject_malformed(Client *client, const Frame *frame);
// Whether the message is answered by a ReadyForQuery of its own.
bool reject_is_simple(const Frame *frame);
// Sends a stand-in in place of the message, so that the client gets the error of `failure`, which
// it releases. The stand-in for a Parse of the unnamed statement is unnamed too, because even a
// failed Parse ends that statement.
bool reject_with(Client *client, const Frame *frame, Command *failure);
bool reject_refused(Client *client, const Frame *frame, const char *sql, const char *hint,
                    const char *reason);
bool reject_size(Client *client, const Frame *frame);
bool reject_memory(Client *client, const Frame *frame);
// For a name that naming_is_plain() does not accept.
bool reject_name(Client *client, const Frame *frame);
