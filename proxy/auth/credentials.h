// The proxy's own login to the backend, for a client that it has authenticated itself: by SCRAM,
// with channel binding where that is on offer, by MD5, or by a plain password.
#pragma once

#include "proxy/identity/scram.h"
#include "proxy/net/stream.h"
#include "proxy/net/wire.h"

typedef struct Credentials {
    const char *role, *password; // the password may be NULL
    bool binding_required;       // the backend's URL demands channel binding
    Scram scram;
    bool bound;        // the exchange uses channel binding
    bool awaits_proof; // SCRAM has begun, and the backend has not yet proved that it knows the
                       // password
} Credentials;

// Answers the Authentication message with this code, whose rest is `data`.
bool credentials_answer(Credentials *credentials, Stream *back, uint32_t code, Reader *data,
                        Error *error);
// Checks that AuthenticationOk may come now. A server that skips its own proof may be an impostor.
bool credentials_accept(const Credentials *credentials, Error *error);
