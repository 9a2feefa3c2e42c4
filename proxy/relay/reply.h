// From the backend to the client. Rows stream through unread; every other reply is matched with the
// request that it answers.
#pragma once

#include "proxy/relay/client.h"

// Passes on all that has arrived.
void reply_relay(Client *client);
