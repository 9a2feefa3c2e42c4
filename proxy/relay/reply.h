// From the backend to the client. Rows stream through unread; every other reply is matched with the
// request that it answers.
#pragma once

#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

// Passes on all that has arrived.
void reply_relay(Client *client);
// Takes note of a ParameterStatus. False if the client has failed over it.
bool reply_parameter(Client *client, const Frame *frame);
