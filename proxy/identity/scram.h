// SCRAM-SHA-256 and its -PLUS form (RFC 5802, 7677), as server and as client. No sockets here.
#pragma once

#include "base/buf.h"

#include <stdbool.h>

#define SCRAM_PLAIN "SCRAM-SHA-256"
#define SCRAM_PLUS "SCRAM-SHA-256-PLUS"

enum {
    SCRAM_KEY_SIZE = 32,
    SCRAM_MAX_SALT = 64,
};

// What a server keeps in place of a password.
typedef struct ScramSecret {
    int iterations, salt_length;
    unsigned char salt[SCRAM_MAX_SALT], stored_key[SCRAM_KEY_SIZE], server_key[SCRAM_KEY_SIZE];
} ScramSecret;

// One exchange. Before the first step, the caller puts the channel's binding data in `binding` if
// -PLUS is on offer, and a server sets `secret`.
typedef struct Scram {
    ScramSecret secret;
    Buf binding;
    Buf header, nonce, transcript;
} Scram;

// The text form is PostgreSQL's: SCRAM-SHA-256$ITERATIONS:SALT$STORED:SERVER.
bool scram_parse_secret(const char *text, ScramSecret *secret);
// Adds the secret for this password in that form, with a new salt.
void scram_print_secret(const char *password, Buf *out);
// For a password that arrives as it is, as over HTTP.
bool scram_check_password(const ScramSecret *secret, const char *password);
// A secret that fits no password. It has the form of `model`, and is always the same for one user.
void scram_mock_secret(const ScramSecret *model, const char *user, ScramSecret *secret);

// Each takes the other side's message, and adds its answer to `out`. False ends the exchange.
bool scram_server_first(Scram *scram, const char *mechanism, const char *message, Buf *out);
bool scram_server_final(Scram *scram, const char *message, Buf *out);
// `could_bind`: the channel is TLS, so a missing offer of -PLUS is reported to the server.
void scram_client_first(Scram *scram, bool could_bind, Buf *out);
bool scram_client_final(Scram *scram, const char *password, const char *message, Buf *out);
bool scram_client_verify(const Scram *scram, const char *message);

void scram_free(Scram *scram);
