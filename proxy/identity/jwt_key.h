// One key that verifies tokens. It has one algorithm, which follows from its kind and never from a
// token. OpenSSL does the cryptography.
#pragma once

#include "base/buf.h"

#include <openssl/sha.h>
#include <openssl/types.h>

typedef struct JwtKey {
    const char *algorithm; // as a token's header spells it
    const char *id;        // its "kid", or NULL
    EVP_PKEY *public_key;  // NULL for HS256
    const char *secret;    // for HS256
    // The same key has the same fingerprint after a reload.
    unsigned char fingerprint[SHA256_DIGEST_LENGTH];
} JwtKey;

bool jwt_key_verifies(const JwtKey *key, const char *text, size_t length, const Buf *signature);
// Fills the empty `signature`. The key must have a secret.
void jwt_key_sign(const JwtKey *key, const char *text, size_t length, Buf *signature);
