#include "proxy/auth/credentials.h"

#include "base/text.h"
#include "proxy/net/tls.h"

#include <openssl/evp.h>
#include <string.h>

#define SQLSTATE_LOGIN "28000"

// Replaces the text by its MD5 in hexadecimal, or by nothing where OpenSSL forbids MD5.
static void hash_md5(Buf *text) {
    unsigned char hash[EVP_MAX_MD_SIZE];
    unsigned length = 0;
    (void)EVP_Digest(text->data, text->length, hash, &length, EVP_md5(), NULL);
    buf_resize(text, 0);
    for (unsigned i = 0; i < length; i++)
        buf_printf(text, "%02x", hash[i]);
}

static void answer_md5(const Credentials *credentials, const Reader *salt, Buf *answer) {
    Buf text = {0};
    buf_printf(&text, "%s%s", credentials->password, credentials->role);
    hash_md5(&text);
    buf_add(&text, salt->at, wire_left(salt));
    hash_md5(&text);
    buf_add_text(answer, "md5");
    wire_put_text(answer, buf_text(&text));
    buf_free(&text);
}

static bool begawaits_proof(Credentials *credentials, const SSL *ssl, Reader *offer, Buf *answer) {
    bool plain = false, plus = false;
    for (const char *name; (name = wire_get_text(offer))[0];) {
        plain |= text_equal(name, SCRAM_PLAIN);
        plus |= text_equal(name, SCRAM_PLUS);
    }
    credentials->bound = plus && ssl && tls_end_point(ssl, &credentials->scram.binding);
    credentials->awaits_proof = true;
    Buf first = {0};
    scram_client_first(&credentials->scram, ssl && !plus, &first);
    wire_put_text(answer, credentials->bound ? SCRAM_PLUS : SCRAM_PLAIN);
    wire_put32(answer, (uint32_t)first.length);
    buf_add(answer, first.data, first.length);
    buf_free(&first);
    return plain || credentials->bound;
}

static bool continue_scram(Credentials *credentials, bool last, const Reader *data, Buf *answer) {
    Buf message = {0};
    buf_add(&message, data->at, wire_left(data));
    bool ok = credentials->awaits_proof &&
              (last ? scram_client_verify(&credentials->scram, message.data)
                    : scram_client_final(&credentials->scram, credentials->password, message.data,
                                         answer));
    credentials->awaits_proof = !(ok && last);
    buf_free(&message);
    return ok;
}

static bool make_answer(Credentials *credentials, const SSL *ssl, uint32_t code, Reader *data,
                        Buf *answer) {
    switch (code) {
    case WIRE_AUTH_CLEARTEXT:
        wire_put_text(answer, credentials->password);
        return true;
    case WIRE_AUTH_MD5:
        answer_md5(credentials, data, answer);
        return true;
    case WIRE_AUTH_SASL:
        return !credentials->scram.header.length && begawaits_proof(credentials, ssl, data, answer);
    case WIRE_AUTH_SASL_CONTINUE:
    case WIRE_AUTH_SASL_FINAL:
        return continue_scram(credentials, code == WIRE_AUTH_SASL_FINAL, data, answer);
    default:
        return false;
    }
}

static bool binds_as_required(const Credentials *credentials, Error *error) {
    return credentials->bound || !credentials->binding_required ||
           error_set(error, SQLSTATE_LOGIN, "channel binding is required, but it offers none");
}

bool credentials_answer(Credentials *credentials, Stream *back, uint32_t code, Reader *data,
                        Error *error) {
    if (!credentials->password)
        return error_set(error, SQLSTATE_LOGIN,
                         "it wants a password for \"%s\"; set backend_password or login_password",
                         credentials->role);
    Buf answer = {0};
    if (!make_answer(credentials, back->ssl, code, data, &answer))
        error_set(error, SQLSTATE_LOGIN, "its authentication request %u is unsupported or invalid",
                  code);
    else if (binds_as_required(credentials, error) && answer.length)
        wire_add(stream_output(back), 'p', answer.data, answer.length);
    buf_free(&answer);
    return !error_is_set(error);
}

bool credentials_accept(const Credentials *credentials, Error *error) {
    if (credentials->awaits_proof)
        return error_set(error, SQLSTATE_LOGIN, "it did not prove that it knows the password");
    return binds_as_required(credentials, error);
}
