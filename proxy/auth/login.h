// From the start-up packet to the backend's first ReadyForQuery.
//
// Without an auth file, the backend's questions and the client's answers are relayed. With one, the
// client proves its password to the proxy, which then logs in by itself (credentials.h).
#pragma once

#include "proxy/identity/scram.h"
#include "proxy/net/wire.h"
#include "proxy/relay/client.h"

typedef enum LoginStage {
    LOGIN_CLIENT_FIRST, // SCRAM with the client
    LOGIN_CLIENT_FINAL,
    LOGIN_ASKING_TLS, // of the backend
    LOGIN_SHAKING,    // the packet is sent once the connection stands
    LOGIN_BACKEND,
    LOGIN_RELAYING, // the backend has asked, and the client must answer
} LoginStage;

struct Login {
    Config *config;
    Snapshot *snapshot;
    LoginStage stage;
    bool asked_tls, asked_gss;
    Buf request;  // the client's parameters
    Buf packet;   // for the backend
    bool cancels; // it is a CancelRequest, and the backend's answer is to close
    const char *role, *password;
    BackendLink link;
    Scram scram;
    bool challenged, authenticated; // by the backend
    bool offered_plus;              // by the backend, in the question that is being relayed
    bool in_scram, bound;           // the proxy's own login
};

// Takes over `config`.
Login *login_new(Config *config);
// NULL is allowed.
void login_free(Login *login);

// These begin a stage, and return false if the client has failed.
bool login_challenge(Client *client);
bool login_connect(Client *client);
void login_advance(Client *client);
