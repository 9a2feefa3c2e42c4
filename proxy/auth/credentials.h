// The proxy's own login to the backend, for a client that it has authenticated itself: by SCRAM,
// with channel binding where that is on offer, by MD5, or by a plain password.
#pragma once

#include "proxy/auth/login.h"

// Answers the Authentication message with this code, whose rest is `data`.
bool credentials_answer(Login *login, Stream *back, uint32_t code, Reader *data, Error *error);
// Whether AuthenticationOk may come now. A server that skips its own proof is an impostor.
bool credentials_accept(const Login *login, Error *error);
