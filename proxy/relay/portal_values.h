// Supplied values and tokens in the extended protocol. The backend prepares a statement once, with
// a parameter for each supplied value after the client's own. The client is not told of those, and
// its Bind gets them added.
//
// A statement must have the values that hold when it runs. So they are taken again at the portal's
// first Execute. If they differ, hidden messages bind the portal anew, ahead of the Execute and
// with no wait. That is also how values reach what takes no parameters, such as COPY or EXECUTE: it
// is prepared with nulls, and at each Execute once more with literals.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

// Whether a Bind of this command must go through portal_values_bind().
bool portal_values_apply(const Client *client, const Command *command);
// Sends such a Bind, and queues it. `reader` is after its two names. Returns false if it has not:
// then `failure` is the command to send instead, or is NULL if the message must wait.
bool portal_values_bind(Client *client, Command *command, const Frame *frame, Reader reader,
                        Command **failure);
// Call this before the first Execute of any portal. It returns as prepared_before_execute() does.
bool portal_values_execute(Client *client, StatementEntry *portal, Command *command,
                           Command **failure);
// Call this when that Execute has been sent. It keeps the parameters if a ticket could need them.
void portal_values_note_sent(Client *client, StatementEntry *portal, Pending *pending);
// Passes on the ParameterDescription of a statement, without the proxy's parameters.
void portal_values_describe(Client *client, Command *command, const Frame *frame);
