// Builds OpenSSL contexts and connections that behave as those of PostgreSQL and libpq do.
#include "proxy/net/tls.h"

#include "base/text.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <stdlib.h>
#include <string.h>

static const unsigned char alpn[] = "\x0apostgresql";

static SSL_CTX *fail(SSL_CTX *context, const char *what, const char *path, Error *error) {
    unsigned long code = ERR_peek_error();
    const char *reason =
        ERR_SYSTEM_ERROR(code) ? strerror(ERR_GET_REASON(code)) : ERR_reason_error_string(code);
    error_set(error, SQLSTATE_CONFIG, "cannot use the TLS %s %s: %s", what, path,
              reason ? reason : "it is not valid");
    ERR_clear_error();
    SSL_CTX_free(context);
    return NULL;
}

static SSL_CTX *new_context(const SSL_METHOD *method) {
    SSL_CTX *context = SSL_CTX_new(method);
    if (!context)
        abort();
    SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    SSL_CTX_set_options(context, SSL_OP_NO_COMPRESSION | SSL_OP_NO_RENEGOTIATION |
                                     SSL_OP_NO_TICKET | SSL_OP_CIPHER_SERVER_PREFERENCE);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER |
                                  SSL_MODE_RELEASE_BUFFERS);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(context, 0);
    return context;
}

static SSL_CTX *with_identity(SSL_CTX *context, const char *certificate, const char *key,
                              const char *password, Error *error) {
    // An empty password is set if there is none, or OpenSSL would prompt for one on the terminal.
    SSL_CTX_set_default_passwd_cb_userdata(context, (void *)(password ? password : ""));
    if (!SSL_CTX_use_certificate_chain_file(context, certificate))
        return fail(context, "certificate", certificate, error);
    if (!SSL_CTX_use_PrivateKey_file(context, key, SSL_FILETYPE_PEM) ||
        !SSL_CTX_check_private_key(context))
        return fail(context, "key", key, error);
    SSL_CTX_set_default_passwd_cb_userdata(context, NULL);
    return context;
}

static int choose_protocol(SSL *ssl, const unsigned char **chosen, unsigned char *chosen_length,
                           const unsigned char *offered, unsigned offered_length, void *data) {
    (void)ssl, (void)data;
    int result = SSL_select_next_proto((unsigned char **)chosen, chosen_length, alpn,
                                       sizeof alpn - 1, offered, offered_length);
    return result == OPENSSL_NPN_NEGOTIATED ? SSL_TLSEXT_ERR_OK : SSL_TLSEXT_ERR_ALERT_FATAL;
}

SSL_CTX *tls_server_context(const char *certificate, const char *key, Error *error) {
    SSL_CTX *context = new_context(TLS_server_method());
    SSL_CTX_set_alpn_select_cb(context, choose_protocol, NULL);
    return with_identity(context, certificate, key, NULL, error);
}

SSL_CTX *tls_client_context(const TlsTrust *trust, Error *error) {
    SSL_CTX *context = new_context(TLS_client_method());
    if (trust->roots) {
        SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
        if (text_equal(trust->roots, "system") ? !SSL_CTX_set_default_verify_paths(context)
                                               : !SSL_CTX_load_verify_file(context, trust->roots))
            return fail(context, "root certificate", trust->roots, error);
    }
    if (trust->roots && trust->revoked) {
        X509_STORE *store = SSL_CTX_get_cert_store(context);
        if (!X509_STORE_load_file(store, trust->revoked))
            return fail(context, "revocation list", trust->revoked, error);
        X509_STORE_set_flags(store, X509_V_FLAG_CRL_CHECK | X509_V_FLAG_CRL_CHECK_ALL);
    }
    if (trust->certificate && trust->key)
        return with_identity(context, trust->certificate, trust->key, trust->key_password, error);
    return context;
}

static SSL *new_ssl(SSL_CTX *context, void (*set_side)(SSL *)) {
    SSL *ssl = SSL_new(context);
    if (!ssl)
        abort();
    set_side(ssl);
    return ssl;
}

SSL *tls_server(SSL_CTX *context) {
    return new_ssl(context, SSL_set_accept_state);
}

// Accepts a certificate that lists the server's IP address as a host name. OpenSSL rejects that,
// but libpq accepts it, and a URL must work alike for both.
static int accept_address_as_name(int verified, X509_STORE_CTX *store) {
    if (verified || X509_STORE_CTX_get_error(store) != X509_V_ERR_IP_ADDRESS_MISMATCH)
        return verified;
    char *address = X509_VERIFY_PARAM_get1_ip_asc(X509_STORE_CTX_get0_param(store));
    verified = address && X509_check_host(X509_STORE_CTX_get0_cert(store), address, 0,
                                          X509_CHECK_FLAG_NO_WILDCARDS, NULL) == 1;
    OPENSSL_free(address);
    if (verified)
        X509_STORE_CTX_set_error(store, X509_V_OK);
    return verified;
}

SSL *tls_client(SSL_CTX *context, const char *host, bool verify_host) {
    SSL *ssl = new_ssl(context, SSL_set_connect_state);
    if (host[strspn(host, "0123456789.")] && !strchr(host, ':'))
        (void)SSL_set_tlsext_host_name(ssl, host);
    if (verify_host) {
        SSL_set_hostflags(ssl, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
        SSL_set_verify(ssl, SSL_VERIFY_PEER, accept_address_as_name);
        if (!SSL_set1_host(ssl, host))
            abort();
    }
    return ssl;
}

bool tls_has_alpn(const SSL *ssl) {
    const unsigned char *name;
    unsigned length;
    SSL_get0_alpn_selected(ssl, &name, &length);
    return length > 0;
}

bool tls_end_point(const SSL *ssl, Buf *out) {
    X509 *certificate =
        SSL_is_server(ssl) ? SSL_get_certificate(ssl) : SSL_get0_peer_certificate(ssl);
    int algorithm;
    unsigned length;
    if (!certificate || !X509_get_signature_info(certificate, &algorithm, NULL, NULL, NULL))
        return false;
    const EVP_MD *digest = algorithm == NID_md5 || algorithm == NID_sha1
                               ? EVP_sha256()
                               : EVP_get_digestbynid(algorithm);
    unsigned char *hash = (unsigned char *)buf_reserve(out, EVP_MAX_MD_SIZE);
    if (!digest || !X509_digest(certificate, digest, hash, &length))
        return false;
    buf_resize(out, out->length + length);
    return true;
}
