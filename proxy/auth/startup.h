// A new connection's first packets: requests for TLS, a cancel, or the start-up packet.
#pragma once

#include "proxy/relay/client.h"

void startup_advance(Client *client);
// Finds the client's database, checks its parameters, and connects to the backend. With an auth
// file this follows the password, so that a stranger learns nothing.
bool startup_enter(Client *client);
