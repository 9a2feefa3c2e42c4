// Runs a login through the stages that login.h draws. It knows nothing of the relay: the caller
// sees from the connection's phase that the login is over.
#pragma once

#include "proxy/auth/login.h"

// Goes as far as the input on both sockets allows.
void auth_advance(Login *login);
