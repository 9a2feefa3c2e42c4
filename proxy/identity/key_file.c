#include "proxy/identity/key_file.h"

#include "base/file.h"
#include "base/text.h"
#include "proxy/identity/base64.h"

#include <jansson.h>
#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/param_build.h>
#include <openssl/pem.h>
#include <string.h>

enum {
    MIN_RSA_BITS = 2048
};

#define KINDS_HINT "Keys must be RSA of at least 2048 bits, P-256, Ed25519 or Ed448."

// The one algorithm that this key may verify, or NULL.
static const char *algorithm_of(const EVP_PKEY *key) {
    char curve[32];
    if (EVP_PKEY_is_a(key, "RSA"))
        return EVP_PKEY_get_bits(key) >= MIN_RSA_BITS ? "RS256" : NULL;
    if (EVP_PKEY_is_a(key, "ED25519") || EVP_PKEY_is_a(key, "ED448"))
        return "EdDSA";
    bool p256 = EVP_PKEY_is_a(key, "EC") &&
                EVP_PKEY_get_group_name(key, curve, sizeof curve, NULL) &&
                text_equal(curve, SN_X9_62_prime256v1);
    return p256 ? "ES256" : NULL;
}

// Rejects numbers that are no key, such as an RSA exponent of 1, with which anyone could sign.
static bool is_sound(EVP_PKEY *key) {
    BIGNUM *exponent = NULL;
    if (!EVP_PKEY_is_a(key, "RSA"))
        return true;
    bool sound = EVP_PKEY_get_bn_param(key, OSSL_PKEY_PARAM_RSA_E, &exponent) &&
                 BN_is_odd(exponent) && !BN_is_one(exponent);
    BN_free(exponent);
    return sound;
}

// Takes over `public_key`, which is NULL if the file's `number`th key could not be read.
static bool add_key(Arena *arena, Vec *keys, EVP_PKEY *public_key, const char *id, size_t number,
                    Error *error) {
    if (!public_key)
        return error_set(error, SQLSTATE_CONFIG, "key %zu is damaged", number);
    JwtKey *key = ARENA_NEW(arena, JwtKey);
    *key = (JwtKey){.algorithm = algorithm_of(public_key),
                    .id = arena_strdup(arena, id),
                    .public_key = public_key};
    vec_push(arena, keys, key);
    if (!key->algorithm || !is_sound(public_key)) {
        error_set(error, SQLSTATE_CONFIG, "key %zu cannot verify tokens", number);
        return error_hint(error, KINDS_HINT);
    }
    return keys->count <= KEY_FILE_MAX_KEYS ||
           error_set(error, SQLSTATE_CONFIG, "it has more than %d keys", KEY_FILE_MAX_KEYS);
}

static bool fail_private(size_t number, Error *error) {
    error_set(error, SQLSTATE_CONFIG, "key %zu is a private key", number);
    return error_hint(error, "pgweir needs only its public half, which \"openssl pkey -pubout\" "
                             "prints from PEM.");
}

static EVP_PKEY *key_of_block(const char *label, const unsigned char *der, long size) {
    if (text_equal(label, PEM_STRING_RSA_PUBLIC))
        return d2i_PublicKey(EVP_PKEY_RSA, NULL, &der, size);
    if (!text_equal(label, PEM_STRING_X509))
        return d2i_PUBKEY(NULL, &der, size);
    X509 *certificate = d2i_X509(NULL, &der, size);
    EVP_PKEY *key = certificate ? X509_get_pubkey(certificate) : NULL;
    X509_free(certificate);
    return key;
}

// A key that was pasted from a document is often indented, which OpenSSL does not accept.
static void drop_indentation(Buf *text) {
    size_t kept = 0;
    for (size_t at = 0; at < text->length; at++)
        if (!strchr(" \t", text->data[at]) || (kept && text->data[kept - 1] != '\n'))
            text->data[kept++] = text->data[at];
    buf_resize(text, kept);
}

static bool read_pem(Arena *arena, Buf *text, Vec *keys, Error *error) {
    drop_indentation(text);
    size_t number = 0;
    for (const char *at = buf_text(text); !error_is_set(error) && (at = strstr(at, "-----BEGIN"));
         at++) {
        char *label = NULL, *header = NULL;
        unsigned char *der = NULL;
        long size = 0;
        BIO *input = BIO_new_mem_buf(at, -1);
        bool whole = input && PEM_read_bio(input, &label, &header, &der, &size);
        number++;
        if (whole && strstr(label, "PRIVATE"))
            fail_private(number, error);
        else
            add_key(arena, keys, whole ? key_of_block(label, der, size) : NULL, NULL, number,
                    error);
        OPENSSL_free(label);
        OPENSSL_free(header);
        OPENSSL_free(der);
        BIO_free(input);
    }
    return !error_is_set(error);
}

static const char *member(const json_t *jwk, const char *name) {
    return json_string_value(json_object_get(jwk, name));
}

// Appends the bytes of a member. Some servers pad their keys, though the standard forbids it.
static bool add_member(const json_t *jwk, const char *name, Buf *out) {
    const char *text = member(jwk, name);
    Buf bytes = {0};
    bool valid = text && base64_url_decode(text, strcspn(text, "="), &bytes);
    buf_add(out, buf_text(&bytes), bytes.length);
    buf_free(&bytes);
    return valid;
}

static BIGNUM *number_member(const json_t *jwk, const char *name) {
    Buf bytes = {0};
    BIGNUM *number = add_member(jwk, name, &bytes)
                         ? BN_bin2bn((const unsigned char *)bytes.data, (int)bytes.length, NULL)
                         : NULL;
    buf_free(&bytes);
    return number;
}

static EVP_PKEY *key_from(const char *kind, OSSL_PARAM_BLD *builder) {
    EVP_PKEY *key = NULL;
    OSSL_PARAM *parameters = OSSL_PARAM_BLD_to_param(builder);
    EVP_PKEY_CTX *context = EVP_PKEY_CTX_new_from_name(NULL, kind, NULL);
    if (parameters && context && EVP_PKEY_fromdata_init(context) == 1)
        EVP_PKEY_fromdata(context, &key, EVP_PKEY_PUBLIC_KEY, parameters);
    EVP_PKEY_CTX_free(context);
    OSSL_PARAM_free(parameters);
    return key;
}

static EVP_PKEY *rsa_key(const json_t *jwk, OSSL_PARAM_BLD *builder) {
    BIGNUM *modulus = number_member(jwk, "n"), *exponent = number_member(jwk, "e");
    bool whole = modulus && exponent &&
                 OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_N, modulus) &&
                 OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_E, exponent);
    EVP_PKEY *key = whole ? key_from("RSA", builder) : NULL;
    BN_free(modulus);
    BN_free(exponent);
    return key;
}

static EVP_PKEY *curve_key(const json_t *jwk, OSSL_PARAM_BLD *builder) {
    const char *curve = member(jwk, "crv");
    bool edwards = text_equal(member(jwk, "kty"), "OKP");
    Buf point = {0};
    if (!edwards) {
        OSSL_PARAM_BLD_push_utf8_string(builder, OSSL_PKEY_PARAM_GROUP_NAME, curve, 0);
        buf_add_char(&point, POINT_CONVERSION_UNCOMPRESSED);
    }
    bool whole = add_member(jwk, "x", &point) && (edwards || add_member(jwk, "y", &point)) &&
                 OSSL_PARAM_BLD_push_octet_string(builder, OSSL_PKEY_PARAM_PUB_KEY, point.data,
                                                  point.length);
    EVP_PKEY *key = whole ? key_from(edwards ? curve : "EC", builder) : NULL;
    buf_free(&point);
    return key;
}

// An identity provider's set often has keys for encryption or for other algorithms too.
static bool is_for_us(const json_t *jwk) {
    const char *kind = member(jwk, "kty"), *curve = member(jwk, "crv");
    const char *algorithm = text_equal(kind, "RSA")                                ? "RS256"
                            : text_equal(kind, "EC") && text_equal(curve, "P-256") ? "ES256"
                            : text_equal(kind, "OKP") && text_among(curve, "Ed25519 Ed448")
                                ? "EdDSA"
                                : NULL;
    const json_t *operations = json_object_get(jwk, "key_ops");
    bool verifies = !operations;
    for (size_t i = 0; i < json_array_size(operations); i++)
        verifies |= text_equal(json_string_value(json_array_get(operations, i)), "verify");
    return algorithm && verifies && text_equal(member(jwk, "alg") ?: algorithm, algorithm) &&
           text_equal(member(jwk, "use") ?: "sig", "sig");
}

static bool add_jwk(Arena *arena, const json_t *jwk, size_t number, Vec *keys, Error *error) {
    if (member(jwk, "d"))
        return fail_private(number, error);
    if (!is_for_us(jwk))
        return true;
    OSSL_PARAM_BLD *builder = OSSL_PARAM_BLD_new();
    EVP_PKEY *key = !builder                                ? NULL
                    : text_equal(member(jwk, "kty"), "RSA") ? rsa_key(jwk, builder)
                                                            : curve_key(jwk, builder);
    OSSL_PARAM_BLD_free(builder);
    return add_key(arena, keys, key, member(jwk, "kid"), number, error);
}

static bool read_jwks(Arena *arena, const Buf *text, Vec *keys, Error *error) {
    json_error_t problem;
    json_t *root = json_loadb(text->data, text->length, JSON_REJECT_DUPLICATES, &problem);
    if (!root)
        return error_set(error, SQLSTATE_CONFIG, "line %d is not valid JSON: %s", problem.line,
                         problem.text);
    const json_t *set = json_object_get(root, "keys");
    if (!set)
        add_jwk(arena, root, 1, keys, error);
    for (size_t i = 0; i < json_array_size(set) && !error_is_set(error); i++)
        add_jwk(arena, json_array_get(set, i), i + 1, keys, error);
    json_decref(root);
    return !error_is_set(error);
}

bool key_file_read(Arena *arena, const char *path, Vec *keys, Error *error) {
    Buf text = {0};
    if (!file_read_text(path, &text, error))
        return false;
    bool is_json = buf_text(&text)[strspn(buf_text(&text), " \t\n")] == '{';
    bool read =
        is_json ? read_jwks(arena, &text, keys, error) : read_pem(arena, &text, keys, error);
    if (read && !keys->count) {
        error_set(error, SQLSTATE_CONFIG, "it has no public key for RS256, ES256 or EdDSA");
        error_hint(error, "Give PEM or a JSON Web Key Set. " KINDS_HINT);
    }
    buf_free(&text);
    ERR_clear_error();
    return !error_is_set(error) || error_prefix(error, "%s: ", path);
}
