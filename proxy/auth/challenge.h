// Has the client prove its password to the proxy, by SCRAM against the auth file.
#pragma once

#include "proxy/auth/login.h"

// Offers SCRAM, with channel binding if the client uses TLS.
bool challenge_begin(Login *login);
// Answers the client's first or final SCRAM message. Returns false if the login has failed.
bool challenge_on_answer(Login *login, const Frame *frame);
