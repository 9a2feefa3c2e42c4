// Passes the backend's messages to the client. Rows are streamed through without being read. Every
// other reply is matched with the oldest pending request, which is the one that it answers.
#pragma once

#include "proxy/relay/client.h"

// Passes on all that has arrived.
void reply_relay(Client *client);
