// Sets up TLS for the connections from clients and to the backend. stream.h does the reading and
// writing.
#pragma once

#include "base/buf.h"
#include "base/error.h"

#include <openssl/types.h>

enum {
    TLS_HANDSHAKE_BYTE = 0x16 // how a client that starts with TLS begins
};

// Paths, as in libpq's sslrootcert, sslcrl, sslcert and sslkey. Each may be NULL.
typedef struct TlsTrust {
    const char *roots; // or "system"; without it the peer is not verified
    const char *revoked, *certificate, *key, *key_password;
} TlsTrust;

// NULL on error.
SSL_CTX *tls_server_context(const char *certificate, const char *key, Error *error);
SSL_CTX *tls_client_context(const TlsTrust *trust, Error *error);

SSL *tls_server(SSL_CTX *context);
SSL *tls_client(SSL_CTX *context, const char *host, bool verify_host)
    __attribute__((returns_nonnull));

// Whether the handshake agreed on PostgreSQL's protocol, which direct TLS requires.
bool tls_has_alpn(const SSL *ssl);
// Appends the hash of the server's certificate, for SCRAM's channel binding (tls-server-end-point).
// Returns false if no such hash is defined for the certificate's signature algorithm.
bool tls_end_point(const SSL *ssl, Buf *out);
