// Passes the client's messages to the backend. No SQL gets through without a plan.
//
// A Query goes this way, all within request.c:
//     relay_message()          cuts it from the input
//     on_message()             lets it wait, or drops it, as the client's states demand
//     on_statement_message()   fixes the snapshot whose policies apply to it
//     on_query()               gets its plan, writes the plan's SQL to the backend, and queues it
//                              in `pending`, where reply.h matches it with its replies
//
// The proxy never answers a refused message itself, since its error could overtake earlier replies.
// It sends the backend a stand-in that is a syntax error, and later replaces the backend's error by
// the real one. So the order of replies, the skipping up to a Sync, and the state of the
// transaction all remain the backend's work.
#pragma once

#include "proxy/relay/client.h"

// Sends on as many messages as it can. Returns true if it stopped only because the backend's output
// buffer is full.
bool request_relay(Client *client);
