// Decides where a client goes: to which database, as which role, and with which parameters. With an
// auth file this follows the password, so that a stranger cannot learn which databases exist.
#pragma once

#include "proxy/auth/login.h"

// Makes the start-up packet for the backend, and the session. Returns false if the login has
// failed.
bool route_choose(Login *login);
