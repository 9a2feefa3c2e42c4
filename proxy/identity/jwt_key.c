#include "proxy/identity/jwt_key.h"

#include "base/text.h"

#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/hmac.h>
#include <string.h>

enum {
    P256_NUMBER_BYTES = 32
};

void jwt_key_sign(const JwtKey *key, const char *text, size_t length, Buf *signature) {
    unsigned char digest[EVP_MAX_MD_SIZE];
    unsigned size = 0;
    HMAC(EVP_sha256(), key->secret, (int)strlen(key->secret), (const unsigned char *)text, length,
         digest, &size);
    buf_add(signature, digest, size);
}

static bool secret_verifies(const JwtKey *key, const char *text, size_t length,
                            const Buf *signature) {
    Buf wanted = {0};
    jwt_key_sign(key, text, length, &wanted);
    bool equal = wanted.length == SHA256_DIGEST_LENGTH && signature->length == wanted.length &&
                 CRYPTO_memcmp(wanted.data, signature->data, wanted.length) == 0;
    buf_free(&wanted);
    return equal;
}

static bool public_key_verifies(const JwtKey *key, const char *text, size_t length,
                                const void *signature, size_t size) {
    const EVP_MD *hash = text_equal(key->algorithm, "EdDSA") ? NULL : EVP_sha256();
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    bool valid =
        context && EVP_DigestVerifyInit(context, NULL, hash, NULL, key->public_key) == 1 &&
        EVP_DigestVerify(context, signature, size, (const unsigned char *)text, length) == 1;
    EVP_MD_CTX_free(context);
    return valid;
}

// A token has the two numbers of an ECDSA signature side by side, and OpenSSL wants them in DER.
static bool ecdsa_verifies(const JwtKey *key, const char *text, size_t length,
                           const Buf *signature) {
    if (signature->length != (size_t)2 * P256_NUMBER_BYTES)
        return false;
    const unsigned char *bytes = (const unsigned char *)signature->data;
    BIGNUM *r = BN_bin2bn(bytes, P256_NUMBER_BYTES, NULL);
    BIGNUM *s = BN_bin2bn(bytes + P256_NUMBER_BYTES, P256_NUMBER_BYTES, NULL);
    ECDSA_SIG *pair = ECDSA_SIG_new();
    unsigned char *der = NULL;
    int size = 0;
    if (pair && ECDSA_SIG_set0(pair, r, s)) {
        size = i2d_ECDSA_SIG(pair, &der);
    } else {
        BN_free(r);
        BN_free(s);
    }
    bool valid = size > 0 && public_key_verifies(key, text, length, der, (size_t)size);
    OPENSSL_free(der);
    ECDSA_SIG_free(pair);
    return valid;
}

bool jwt_key_verifies(const JwtKey *key, const char *text, size_t length, const Buf *signature) {
    bool valid = key->secret ? secret_verifies(key, text, length, signature)
                 : text_equal(key->algorithm, "ES256")
                     ? ecdsa_verifies(key, text, length, signature)
                     : public_key_verifies(key, text, length, signature->data, signature->length);
    // This thread's TLS connections would take what is left in OpenSSL's queue for their own.
    ERR_clear_error();
    return valid;
}
