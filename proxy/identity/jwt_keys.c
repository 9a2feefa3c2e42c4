#include "proxy/identity/jwt_keys.h"

#include "base/file.h"
#include "base/memory.h"
#include "base/text.h"
#include "proxy/identity/key_file.h"

#include <openssl/x509.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

enum {
    MIN_SECRET_BYTES = 32, // a shorter one can be guessed from any token that it signed
};

static bool read_secret(JwtKeys *keys, const char *path, Error *error) {
    Buf text = {0};
    if (!file_read_text(path, &text, error))
        return false;
    size_t length = strcspn(buf_text(&text), "\n");
    JwtKey *key = ARENA_NEW(&keys->arena, JwtKey);
    key->algorithm = "HS256";
    key->secret = arena_strndup(&keys->arena, buf_text(&text), length);
    buf_free(&text);
    // Anyone can have a public key, so as a secret it would let anyone sign.
    if (text_starts_with(key->secret, "-----BEGIN") || strstr(key->secret, "\"kty\"")) {
        error_set(error, SQLSTATE_CONFIG, "%s: this is a key, not a secret", path);
        return error_hint(error, "Give it as token_key_file.");
    }
    if (length < MIN_SECRET_BYTES) {
        error_set(error, SQLSTATE_CONFIG, "%s: the secret on its first line has under %d bytes",
                  path, MIN_SECRET_BYTES);
        return error_hint(error, "\"openssl rand -hex 32\" prints a good one.");
    }
    SHA256((const unsigned char *)key->secret, length, key->fingerprint);
    vec_push(&keys->arena, &keys->keys, key);
    return true;
}

static void take_fingerprint(JwtKey *key) {
    unsigned char *bytes = NULL;
    int length = i2d_PUBKEY(key->public_key, &bytes);
    SHA256(bytes, length > 0 ? (size_t)length : 0, key->fingerprint);
    OPENSSL_free(bytes);
}

static bool fill(JwtKeys *keys, const Settings *settings, Error *error) {
    keys->issuer = arena_strdup(&keys->arena, settings->token_issuer);
    keys->audience = arena_strdup(&keys->arena, settings->token_audience);
    if (settings->token_key_file &&
        !key_file_read(&keys->arena, settings->token_key_file, &keys->keys, error))
        return false;
    VEC_EACH (JwtKey, key, keys->keys)
        take_fingerprint(key);
    return !settings->token_secret_file || read_secret(keys, settings->token_secret_file, error);
}

JwtKeys *jwt_keys_load(const Settings *settings, Error *error) {
    static _Atomic uint64_t loads;
    JwtKeys *keys = memory_alloc(sizeof *keys);
    keys->id = ++loads;
    if (fill(keys, settings, error))
        return keys;
    jwt_keys_free(keys);
    return NULL;
}

void jwt_keys_free(JwtKeys *keys) {
    if (!keys)
        return;
    VEC_EACH (JwtKey, key, keys->keys)
        EVP_PKEY_free(key->public_key);
    arena_free(&keys->arena);
    free(keys);
}
