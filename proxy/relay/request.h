// Passes the client's messages to the backend. No SQL gets through without a plan.
//
// A Query goes this way:
//     relay_message()          cuts it from the input
//     on_message()             lets it wait, or drops it, as the client's states demand
//     on_statement_message()   fixes the snapshot whose policies apply to it
//     sql_message_query()      gets its plan, writes the plan's SQL to the backend, and queues it
//                              in `pending`, where reply.h matches it with its replies
//
// Each handler, here and in sql_message.h and named_message.h, returns true when it has dealt with
// the message, and false if the message must wait or the connection has failed.
#pragma once

#include "proxy/relay/client.h"

// Sends on as many messages as it can. Returns true if it stopped only because the backend's output
// buffer is full.
bool request_relay(Client *client);
