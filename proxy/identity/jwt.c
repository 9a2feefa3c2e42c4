// A token is HEADER.CLAIMS.SIGNATURE, each in base64url. Its claims are not parsed until the
// signature has been verified.
#include "proxy/identity/jwt.h"

#include "base/map.h"
#include "base/memory.h"
#include "base/text.h"
#include "proxy/identity/base64.h"

#include <stdlib.h>
#include <string.h>

struct Jwt {
    int references;
    json_t *claims;
    double not_before, expiry;
    unsigned char fingerprint[SHA256_DIGEST_LENGTH]; // of the key that signed it
    uint64_t keys_id;                                // of the last keys that accepted it
    Arena arena;
    Map literals; // the claims that have been asked for, by name
};

static bool reject(Error *error, const char *cause) {
    return error_set(error, SQLSTATE_BAD_TOKEN, "pgweir: invalid token: %s", cause);
}

static const char *json_fault(const json_error_t *problem) {
    switch (json_error_code(problem)) {
    case json_error_duplicate_key:
        return "it has a name twice";
    case json_error_numeric_overflow:
        return "it has a number that does not fit in 64 bits";
    case json_error_null_character:
    case json_error_null_byte_in_key:
        return "it has a NUL character";
    default:
        return "it is not a JSON Web Token";
    }
}

// Looks at the text, so that the parser never meets deep nesting.
static bool nests_too_deeply(const Buf *json) {
    int depth = 0;
    bool quoted = false;
    for (size_t at = 0; at < json->length && depth <= JWT_MAX_DEPTH; at++) {
        char c = json->data[at];
        at += quoted && c == '\\';
        quoted ^= c == '"';
        depth += quoted ? 0 : (c == '[' || c == '{') - (c == ']' || c == '}');
    }
    return depth > JWT_MAX_DEPTH;
}

// Parses the header or the claims. NULL on error.
static json_t *read_part(const char *start, const char *end, Error *error) {
    Buf json = {0};
    json_error_t problem;
    json_t *part = NULL;
    if (!base64_url_decode(start, (size_t)(end - start), &json))
        reject(error, "it is not a JSON Web Token");
    else if (nests_too_deeply(&json))
        error_set(error, SQLSTATE_BAD_TOKEN, "pgweir: invalid token: it nests more than %d deep",
                  JWT_MAX_DEPTH);
    else if (!(part = json_loadb(buf_text(&json), json.length, JSON_REJECT_DUPLICATES, &problem)))
        reject(error, json_fault(&problem));
    buf_free(&json);
    return part;
}

static const char *text_member(const json_t *object, const char *name) {
    return json_string_value(json_object_get(object, name));
}

// The key that signed the text up to `dot`, or NULL. The header only narrows down which of the
// configured keys are tried: keys that it holds or points to are ignored.
static const JwtKey *find_signer(const JwtKeys *keys, const json_t *header, const char *text,
                                 const char *dot, const char *end, Error *error) {
    const char *id = text_member(header, "kid"), *cause = "no key is for its algorithm";
    const JwtKey *signer = NULL;
    Buf signature = {0};
    bool decoded = base64_url_decode(dot + 1, (size_t)(end - dot - 1), &signature);
    bool tried = false;
    VEC_EACH (JwtKey, key, keys->keys) {
        if (signer || !text_equal(key->algorithm, text_member(header, "alg")))
            continue;
        cause = "no key has its \"kid\"";
        if (id && key->id && !text_equal(id, key->id))
            continue;
        tried = true;
        if (decoded && jwt_key_verifies(key, text, (size_t)(dot - text), &signature))
            signer = key;
    }
    buf_free(&signature);
    if (!signer)
        reject(error, tried ? "its signature is wrong" : cause);
    return signer;
}

static Jwt *jwt_new(json_t *claims) {
    Jwt *jwt = memory_alloc(sizeof *jwt);
    jwt->references = 1;
    jwt->claims = claims;
    return jwt;
}

static bool read_times(Jwt *jwt, Error *error) {
    const json_t *expiry = json_object_get(jwt->claims, "exp");
    const json_t *not_before = json_object_get(jwt->claims, "nbf");
    if (!expiry)
        return reject(error, "it has no \"exp\" claim");
    if (!json_is_number(expiry) || (not_before && !json_is_number(not_before)))
        return reject(error, "\"exp\" and \"nbf\" must be numbers");
    jwt->expiry = json_number_value(expiry);
    jwt->not_before = json_number_value(not_before);
    return true;
}

// Returns the token without a look at its claims, or NULL.
static Jwt *read_signed(const JwtKeys *keys, const char *text, size_t length, Error *error) {
    const char *first = memchr(text, '.', length), *last = memrchr(text, '.', length);
    if (first == last) {
        reject(error, "it is not a JSON Web Token");
        return NULL;
    }
    json_t *header = read_part(text, first, error);
    if (json_object_get(header, "crit"))
        reject(error, "its header demands an extension");
    const JwtKey *signer =
        error_is_set(error) ? NULL : find_signer(keys, header, text, last, text + length, error);
    json_decref(header);
    json_t *claims = signer ? read_part(first + 1, last, error) : NULL;
    if (!claims)
        return NULL;
    Jwt *jwt = jwt_new(claims);
    memcpy(jwt->fingerprint, signer->fingerprint, sizeof jwt->fingerprint);
    return jwt;
}

Jwt *jwt_verify(const JwtKeys *keys, const char *text, size_t length, int64_t now, Error *error) {
    Jwt *jwt = NULL;
    if (!keys->keys.count) {
        reject(error, "no key is configured");
        error_hint(error, "The operator must set token_key_file or token_secret_file.");
    } else if (length > JWT_MAX_BYTES) {
        error_set(error, SQLSTATE_BAD_TOKEN, "pgweir: invalid token: it has more than %d bytes",
                  JWT_MAX_BYTES);
    } else {
        jwt = read_signed(keys, text, length, error);
    }
    if (jwt && read_times(jwt, error) && jwt_check(jwt, keys, now, error))
        return jwt;
    jwt_release(jwt);
    return NULL;
}

static bool names_audience(const Jwt *jwt, const char *audience) {
    const json_t *named = json_object_get(jwt->claims, "aud");
    bool found = text_equal(json_string_value(named), audience);
    for (size_t i = 0; i < json_array_size(named); i++)
        found |= text_equal(json_string_value(json_array_get(named, i)), audience);
    return found;
}

static bool suits_keys(const Jwt *jwt, const JwtKeys *keys, Error *error) {
    bool has_key = false;
    VEC_EACH (JwtKey, key, keys->keys)
        has_key |= memcmp(key->fingerprint, jwt->fingerprint, sizeof jwt->fingerprint) == 0;
    if (!has_key)
        return reject(error, "its key has been withdrawn");
    if (keys->issuer && !text_equal(text_member(jwt->claims, "iss"), keys->issuer))
        return reject(error, "it is from another issuer");
    return !keys->audience || names_audience(jwt, keys->audience) ||
           reject(error, "it is for another audience");
}

bool jwt_check(Jwt *jwt, const JwtKeys *keys, int64_t now, Error *error) {
    if (jwt->keys_id != keys->id && !suits_keys(jwt, keys, error))
        return false;
    jwt->keys_id = keys->id;
    if ((double)now >= jwt->expiry)
        return reject(error, "it has expired");
    // `now` is rounded down, and a token that was made this very second may have a fraction.
    return (double)now + 1 > jwt->not_before || reject(error, "it is not valid yet");
}

const char *jwt_claim(Jwt *jwt, const char *name) {
    const char *literal = jwt ? map_get(&jwt->literals, name) : NULL;
    if (!jwt || literal)
        return literal;
    literal = claims_literal(&jwt->arena, jwt->claims, name);
    if (literal)
        map_put(&jwt->arena, &jwt->literals, name, literal);
    return literal;
}

Jwt *jwt_pretend(Vec claims, Error *error) {
    json_t *object = claims_from_arguments(claims, error);
    return object ? jwt_new(object) : NULL;
}

static void set_unless_given(json_t *claims, const char *name, json_t *value) {
    if (json_object_get(claims, name))
        json_decref(value);
    else
        json_object_set_new(claims, name, value);
}

static void add_signed(const JwtKey *key, const char *claims, Buf *out) {
    static const char header[] = "{\"alg\":\"HS256\",\"typ\":\"JWT\"}";
    Buf signature = {0};
    size_t start = out->length;
    base64_url_encode(header, strlen(header), out);
    buf_add_char(out, '.');
    base64_url_encode(claims, strlen(claims), out);
    jwt_key_sign(key, out->data + start, out->length - start, &signature);
    buf_add_char(out, '.');
    base64_url_encode(signature.data, signature.length, out);
    buf_free(&signature);
}

bool jwt_sign(const JwtKeys *keys, json_t *claims, int64_t expiry, Buf *out, Error *error) {
    const JwtKey *signer = NULL;
    VEC_EACH (JwtKey, key, keys->keys)
        signer = key->secret ? key : signer;
    if (!signer) {
        error_set(error, SQLSTATE_CONFIG, "there is no secret to sign with");
        return error_hint(error, "Give --token-secret-file PATH, or a settings file that has it.");
    }
    set_unless_given(claims, "exp", json_integer(expiry));
    if (keys->issuer)
        set_unless_given(claims, "iss", json_string(keys->issuer));
    if (keys->audience)
        set_unless_given(claims, "aud", json_string(keys->audience));
    char *json = json_dumps(claims, JSON_COMPACT);
    add_signed(signer, json ?: "", out);
    free(json);
    return true;
}

Jwt *jwt_retain(Jwt *jwt) {
    if (jwt)
        jwt->references++;
    return jwt;
}

void jwt_release(Jwt *jwt) {
    if (!jwt || --jwt->references > 0)
        return;
    json_decref(jwt->claims);
    arena_free(&jwt->arena);
    free(jwt);
}
