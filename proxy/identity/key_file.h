// Reads token_key_file: public keys or certificates in PEM, a JSON Web Key Set, or one JSON Web
// Key. The keys are RSA of 2048 bits or more, P-256, Ed25519 or Ed448.
#pragma once

#include "base/error.h"
#include "base/vec.h"
#include "proxy/identity/jwt_key.h"

enum {
    KEY_FILE_MAX_KEYS = 100
};

// Adds each key to `keys`, as a JwtKey without its fingerprint. The caller frees their public keys,
// also after an error.
bool key_file_read(Arena *arena, const char *path, Vec *keys, Error *error);
