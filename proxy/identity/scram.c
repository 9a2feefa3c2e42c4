#include "proxy/identity/scram.h"

#include "base/text.h"
#include "proxy/identity/base64.h"

#include <openssl/crypto.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>
#include <openssl/sha.h>
#include <stdlib.h>
#include <string.h>
#include <stringprep.h>

#define BOUND_HEADER "p=tls-server-end-point,,"

enum {
    ITERATIONS = 4096,
    MAX_ITERATIONS = 1000000,
    SALT_SIZE = 16,
    NONCE_SIZE = 18,
};

typedef unsigned char ScramKey[SCRAM_KEY_SIZE];

// Decodes up to one of `stops` or the end, and moves past it. Returns the size, or -1.
static int take_base64(const char **text, const char *stops, unsigned char *out, int capacity) {
    const char *start = *text;
    size_t length = strcspn(start, stops);
    *text += length + (start[length] != '\0');
    Buf bytes = {0};
    bool fits = base64_decode(start, length, &bytes) && bytes.length > 0 &&
                bytes.length <= (size_t)capacity;
    int size = fits ? (int)bytes.length : -1;
    if (fits)
        memcpy(out, bytes.data, bytes.length);
    OPENSSL_cleanse(bytes.data, bytes.length);
    buf_free(&bytes);
    return size;
}

static bool take_key(const char **text, const char *stops, ScramKey key) {
    return take_base64(text, stops, key, SCRAM_KEY_SIZE) == SCRAM_KEY_SIZE;
}

static bool take(const char **text, const char *prefix) {
    bool found = text_starts_with(*text, prefix);
    *text += found ? strlen(prefix) : 0;
    return found;
}

static bool take_iterations(const char **text, ScramSecret *secret) {
    char *end;
    long count = strtol(*text, &end, 10);
    *text = end;
    secret->iterations = (int)count;
    return count >= 1 && count <= MAX_ITERATIONS;
}

static void random_bytes(unsigned char *bytes, int length) {
    if (RAND_bytes(bytes, length) != 1)
        abort();
}

static void add_nonce(Buf *out) {
    unsigned char bytes[NONCE_SIZE];
    random_bytes(bytes, sizeof bytes);
    base64_encode(bytes, sizeof bytes, out);
}

static void sign(const ScramKey key, const char *text, ScramKey signature) {
    if (!HMAC(EVP_sha256(), key, SCRAM_KEY_SIZE, (const unsigned char *)text, strlen(text),
              signature, NULL))
        abort();
}

// Turns a client key into a proof, or back.
static void apply_signature(const Scram *scram, ScramKey key) {
    ScramKey signature;
    sign(scram->secret.stored_key, buf_text(&scram->transcript), signature);
    for (int i = 0; i < SCRAM_KEY_SIZE; i++)
        key[i] ^= signature[i];
}

// As in PostgreSQL, a password that SASLprep rejects is used as it is.
static void derive_keys(const char *password, ScramSecret *secret, ScramKey client_key) {
    char *prepared = NULL;
    if (stringprep_profile(password, &prepared, "SASLprep", STRINGPREP_NO_UNASSIGNED) ==
            STRINGPREP_OK &&
        prepared[0])
        password = prepared;
    ScramKey salted;
    if (!PKCS5_PBKDF2_HMAC(password, -1, secret->salt, secret->salt_length, secret->iterations,
                           EVP_sha256(), sizeof salted, salted))
        abort();
    sign(salted, "Client Key", client_key);
    sign(salted, "Server Key", secret->server_key);
    SHA256(client_key, SCRAM_KEY_SIZE, secret->stored_key);
    free(prepared);
}

bool scram_parse_secret(const char *text, ScramSecret *secret) {
    return take(&text, SCRAM_PLAIN "$") && take_iterations(&text, secret) && take(&text, ":") &&
           (secret->salt_length = take_base64(&text, "$", secret->salt, SCRAM_MAX_SALT)) > 0 &&
           take_key(&text, ":", secret->stored_key) && take_key(&text, "", secret->server_key);
}

void scram_print_secret(const char *password, Buf *out) {
    ScramSecret secret = {.iterations = ITERATIONS, .salt_length = SALT_SIZE};
    ScramKey client_key;
    random_bytes(secret.salt, SALT_SIZE);
    derive_keys(password, &secret, client_key);
    buf_printf(out, SCRAM_PLAIN "$%d:", secret.iterations);
    base64_encode(secret.salt, SALT_SIZE, out);
    buf_add_char(out, '$');
    base64_encode(secret.stored_key, SCRAM_KEY_SIZE, out);
    buf_add_char(out, ':');
    base64_encode(secret.server_key, SCRAM_KEY_SIZE, out);
}

bool scram_check_password(const ScramSecret *secret, const char *password) {
    ScramSecret derived = *secret;
    ScramKey client_key;
    derive_keys(password, &derived, client_key);
    return CRYPTO_memcmp(derived.stored_key, secret->stored_key, SCRAM_KEY_SIZE) == 0;
}

void scram_mock_secret(const ScramSecret *model, const char *user, ScramSecret *secret) {
    *secret = (ScramSecret){.iterations = model->iterations, .salt_length = model->salt_length};
    // The salt is shown to anyone, so it must not be a signature that the real key would make.
    ScramKey key;
    SHA256(model->server_key, SCRAM_KEY_SIZE, key);
    sign(key, user, secret->salt);
    SHA256(secret->salt, SCRAM_KEY_SIZE, secret->salt + SCRAM_KEY_SIZE);
}

// The client's last message up to its proof, which both sides can work out.
static void add_final_without_proof(const Scram *scram, Buf *out) {
    Buf channel = {0};
    buf_add_text(&channel, buf_text(&scram->header));
    if (channel.data[0] == 'p')
        buf_add(&channel, scram->binding.data, scram->binding.length);
    buf_add_text(out, "c=");
    base64_encode(channel.data, channel.length, out);
    buf_printf(out, ",r=%s", buf_text(&scram->nonce));
    buf_free(&channel);
}

// "y" means that the client saw no offer of -PLUS. If there was one, somebody removed it.
static bool take_header(const Scram *scram, const char *mechanism, const char **message) {
    bool offered = scram->binding.length > 0;
    if (text_equal(mechanism, SCRAM_PLUS))
        return offered && take(message, BOUND_HEADER);
    return text_equal(mechanism, SCRAM_PLAIN) &&
           (take(message, "n,,") || (!offered && take(message, "y,,")));
}

bool scram_server_first(Scram *scram, const char *mechanism, const char *message, Buf *out) {
    const char *bare = message;
    if (!take_header(scram, mechanism, &bare) || !text_starts_with(bare, "n="))
        return false;
    const char *nonce = bare + strcspn(bare, ",");
    if (!take(&nonce, ",r=") || !strcspn(nonce, ","))
        return false;
    buf_add(&scram->header, message, (size_t)(bare - message));
    buf_add(&scram->nonce, nonce, strcspn(nonce, ","));
    add_nonce(&scram->nonce);
    size_t start = out->length;
    buf_printf(out, "r=%s,s=", buf_text(&scram->nonce));
    base64_encode(scram->secret.salt, (size_t)scram->secret.salt_length, out);
    buf_printf(out, ",i=%d", scram->secret.iterations);
    buf_printf(&scram->transcript, "%s,%s,", bare, out->data + start);
    return true;
}

bool scram_server_final(Scram *scram, const char *message, Buf *out) {
    size_t start = scram->transcript.length;
    add_final_without_proof(scram, &scram->transcript);
    ScramKey key, hash;
    if (!take(&message, scram->transcript.data + start) || !take(&message, ",p=") ||
        !take_key(&message, "", key))
        return false;
    apply_signature(scram, key);
    SHA256(key, SCRAM_KEY_SIZE, hash);
    if (CRYPTO_memcmp(hash, scram->secret.stored_key, SCRAM_KEY_SIZE) != 0)
        return false;
    sign(scram->secret.server_key, buf_text(&scram->transcript), hash);
    buf_add_text(out, "v=");
    base64_encode(hash, SCRAM_KEY_SIZE, out);
    return true;
}

void scram_client_first(Scram *scram, bool could_bind, Buf *out) {
    buf_add_text(&scram->header, scram->binding.length ? BOUND_HEADER : could_bind ? "y,," : "n,,");
    add_nonce(&scram->nonce);
    buf_printf(&scram->transcript, "n=,r=%s", buf_text(&scram->nonce));
    buf_printf(out, "%s%s", buf_text(&scram->header), buf_text(&scram->transcript));
}

bool scram_client_final(Scram *scram, const char *password, const char *message, Buf *out) {
    ScramSecret *secret = &scram->secret;
    const char *at = message;
    if (!take(&at, "r=") || !take(&at, buf_text(&scram->nonce)))
        return false;
    buf_add(&scram->nonce, at, strcspn(at, ","));
    at += strcspn(at, ",");
    if (!take(&at, ",s=") ||
        (secret->salt_length = take_base64(&at, ",", secret->salt, SCRAM_MAX_SALT)) <= 0 ||
        !take(&at, "i=") || !take_iterations(&at, secret))
        return false;
    ScramKey proof;
    derive_keys(password, secret, proof);
    size_t start = out->length;
    add_final_without_proof(scram, out);
    buf_printf(&scram->transcript, ",%s,%s", message, out->data + start);
    apply_signature(scram, proof);
    buf_add_text(out, ",p=");
    base64_encode(proof, SCRAM_KEY_SIZE, out);
    return true;
}

bool scram_client_verify(const Scram *scram, const char *message) {
    ScramKey given, expected;
    sign(scram->secret.server_key, buf_text(&scram->transcript), expected);
    return scram->secret.iterations && take(&message, "v=") && take_key(&message, ",", given) &&
           CRYPTO_memcmp(given, expected, SCRAM_KEY_SIZE) == 0;
}

void scram_free(Scram *scram) {
    buf_free(&scram->binding);
    buf_free(&scram->header);
    buf_free(&scram->nonce);
    buf_free(&scram->transcript);
    OPENSSL_cleanse(&scram->secret, sizeof scram->secret);
}
