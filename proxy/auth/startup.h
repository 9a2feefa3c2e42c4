// Reads a new connection's first packets: requests for encryption, and then either the start-up
// packet or a CancelRequest.
#pragma once

#include "proxy/auth/login.h"

// Handles the packets that have arrived. The last one moves the connection to PHASE_LOGIN.
void startup_advance(Login *login);
