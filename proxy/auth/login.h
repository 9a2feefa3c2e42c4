// The data and the states of one login, from a connection's first byte to the backend's first
// ReadyForQuery. auth.h runs the stages.
//
// Without an auth file, the backend's requests for a password and the client's answers are relayed.
// With one, the client proves its password to the proxy, which then logs in to the backend itself.
#pragma once

#include "proxy/auth/credentials.h"
#include "proxy/connection/connection.h"
#include "proxy/identity/jwt_cache.h"
#include "proxy/snapshot/registry.h"

// What the login does next. Only login_set_stage() changes it. Any stage may end the connection.
//
//     STARTUP --auth file--> CHALLENGE --> SCRAM_FIRST --> SCRAM_FINAL
//      |   |                                                   |
//      |   +--no auth file--> ROUTE <--------------------------+
//      |                        |
//      +--a cancel request--> CONNECT --> BACKEND_TLS
//                               |             |
//                               +--> SEND_PACKET --> BACKEND_REPLY <--> CLIENT_PASSWORD
//                                                         |
//                                                    PHASE_READY
typedef enum LoginStage {
    LOGIN_STARTUP,         // read the client's first packets
    LOGIN_CHALLENGE,       // offer SCRAM to the client
    LOGIN_SCRAM_FIRST,     // read the client's first SCRAM message
    LOGIN_SCRAM_FINAL,     // read its proof
    LOGIN_ROUTE,           // choose the database and the role
    LOGIN_CONNECT,         // open a socket to the backend
    LOGIN_BACKEND_TLS,     // read whether the backend accepts TLS
    LOGIN_SEND_PACKET,     // send `packet`, once any TLS handshake is over
    LOGIN_BACKEND_REPLY,   // read the backend's next message
    LOGIN_CLIENT_PASSWORD, // read the client's answer to a request that was relayed
} LoginStage;

// How far the backend's authentication has come. Only login_set_backend_auth() changes it.
//
//     NONE ---> REQUESTED ---> ACCEPTED
//       +------- trust ---------^
typedef enum BackendAuth {
    BACKEND_AUTH_NONE,
    BACKEND_AUTH_REQUESTED, // the backend has requested a password, or some other proof
    BACKEND_AUTH_ACCEPTED,  // it has sent AuthenticationOk
} BackendAuth;

// Protocol 3.2 differs from 3.0 only in its longer cancel keys. The proxy makes those itself
// (cancel.h), so it speaks 3.0 to every backend.
enum {
    LOGIN_NEWEST_VERSION = WIRE_VERSION + 2
};

typedef struct Login {
    Connection *connection;
    Registry *registry;
    JwtCache *tokens;   // the worker's; the owner sets it
    Config *config;     // the one in force when the client connected
    Snapshot *snapshot; // of the client's database, from LOGIN_ROUTE on
    LoginStage stage;
    BackendAuth backend_auth;

    // From the client.
    uint32_t version; // of the protocol, as agreed
    bool requested_tls, requested_gss;
    bool is_cancel; // it sent a CancelRequest, which the backend answers by closing
    Buf parameters; // the names and values of its start-up packet
    Jwt *token;     // from that packet, or NULL
    Scram scram;    // its exchange with the proxy

    // For the backend.
    Buf packet; // the start-up packet or the CancelRequest
    BackendLink link;
    Credentials credentials;
    bool offered_plus; // the request that is being relayed had offered channel binding
} Login;

Login *login_new(Connection *connection, Registry *registry);
// NULL is allowed.
void login_free(Login *login);

static inline void login_set_stage(Login *login, LoginStage stage) {
    login->stage = stage;
}

static inline void login_set_backend_auth(Login *login, BackendAuth state) {
    login->backend_auth = state;
}

// Steps through the names and values of the start-up packet. The second returns false at the end.
Reader login_parameters(const Login *login);
bool login_next_parameter(Reader *reader, const char **name, const char **value);
// The last value that the packet gives this name, which is the one the backend would take, or "".
const char *login_parameter(const Login *login, const char *wanted);
// Whether a parameter requests an extension of the protocol. The proxy supports none.
bool login_is_extension(const char *name);

// Takes the next message from either socket. Returns false if no whole message is there, or if the
// connection has ended.
bool login_next_message(Login *login, Stream *stream, Frame *frame);
// The same for a password message from the client. Any other message ends the connection.
bool login_next_password(Login *login, Frame *frame);
// Ends the connection because of the backend, and returns false. Only the log gets `cause`, since
// it may name addresses and roles that the client need not know.
bool login_fail_backend(Login *login, const char *cause);
