// The keys that tokens are checked against, and the issuer and audience that they must name.
// Immutable, so any thread may use it.
#pragma once

#include "base/error.h"
#include "conf/values.h"
#include "proxy/identity/jwt_key.h"

typedef struct JwtKeys {
    uint64_t id; // differs with each load
    Arena arena;
    Vec keys;                      // of JwtKey; empty if none is configured
    const char *issuer, *audience; // or NULL
} JwtKeys;

// Reads token_key_file and token_secret_file. NULL on error.
JwtKeys *jwt_keys_load(const Settings *settings, Error *error);
// NULL is allowed.
void jwt_keys_free(JwtKeys *keys);
