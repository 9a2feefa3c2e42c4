// A JSON Web Token whose signature has been verified, and its claims. It is reference-counted, and
// belongs to one thread. Workers get theirs through jwt_cache.h.
//
// An error never quotes the token, so it may be logged. Times are seconds since 1970.
#pragma once

#include "proxy/identity/claims.h"
#include "proxy/identity/jwt_keys.h"

#define SQLSTATE_BAD_TOKEN "28000"

enum {
    JWT_MAX_BYTES = 16 * 1024,
    JWT_MAX_DEPTH = 16, // of arrays and objects
};

typedef struct Jwt Jwt;

// Returns NULL, with the error for the client, unless the token is signed by one of the keys and
// passes jwt_check().
Jwt *jwt_verify(const JwtKeys *keys, const char *text, size_t length, int64_t now, Error *error);
// Whether it holds now: it has not expired, its key is still among `keys`, and it names their
// issuer and audience. This is cheap enough for each statement.
bool jwt_check(Jwt *jwt, const JwtKeys *keys, int64_t now, Error *error);

// The claim as the text of a PostgreSQL literal, which lasts as long as the token. NULL if the
// claim is absent or null, or if `jwt` is NULL. See claims.h for names and values.
const char *jwt_claim(Jwt *jwt, const char *name);

// A token that serves only jwt_claim(), for `explain`. `claims` is of "NAME=VALUE". NULL on error.
Jwt *jwt_pretend(Vec claims, Error *error);
// Adds to `out` a token that is signed with the secret. Unless the object `claims` has them, it
// gets this expiry, and the issuer and audience of the keys.
bool jwt_sign(const JwtKeys *keys, json_t *claims, int64_t expiry, Buf *out, Error *error);

// NULL is allowed in both.
Jwt *jwt_retain(Jwt *jwt);
void jwt_release(Jwt *jwt);
