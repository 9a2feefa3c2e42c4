// From the client to the backend. No SQL gets through without a plan.
//
// A message that must fail is replaced by a stand-in that is a syntax error, whose reply is then
// replaced by the real error. So order, skipping until Sync, and the state of the transaction all
// stay the backend's.
#pragma once

#include "proxy/relay/client.h"

// Sends on as many messages as it can. True if it stopped only because too much is unsent.
bool request_relay(Client *client);
