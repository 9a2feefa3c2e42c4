#include "proxy/auth/auth.h"

#include "proxy/auth/backend_login.h"
#include "proxy/auth/challenge.h"
#include "proxy/auth/route.h"
#include "proxy/auth/startup.h"

// Waits for the client's password, but listens to the backend too. That may give up waiting, or may
// need no answer to its last GSSAPI token.
static bool await_password(Login *login) {
    Connection *connection = login->connection;
    Frame frame;
    if (login_next_password(login, &frame))
        return backend_login_relay_password(login, &frame);
    if (connection->phase != PHASE_LOGIN || !login_next_message(login, &connection->back, &frame))
        return false;
    login_set_stage(login, LOGIN_BACKEND_REPLY);
    return backend_login_on_message(login, &frame);
}

// Runs the current stage. Returns false if the login must wait, or has failed.
static bool run_stage(Login *login) {
    Frame frame;
    switch (login->stage) {
    case LOGIN_STARTUP:
        startup_advance(login);
        return login->stage != LOGIN_STARTUP;
    case LOGIN_CHALLENGE:
        return challenge_begin(login);
    case LOGIN_SCRAM_FIRST:
    case LOGIN_SCRAM_FINAL:
        return login_next_password(login, &frame) && challenge_on_answer(login, &frame);
    case LOGIN_ROUTE:
        return route_choose(login);
    case LOGIN_CONNECT:
        return backend_login_connect(login);
    case LOGIN_BACKEND_TLS:
        return backend_login_on_tls_answer(login);
    case LOGIN_SEND_PACKET:
        return backend_login_send_packet(login);
    case LOGIN_BACKEND_REPLY:
        return login_next_message(login, &login->connection->back, &frame) &&
               backend_login_on_message(login, &frame);
    case LOGIN_CLIENT_PASSWORD:
        return await_password(login);
    }
    return false;
}

void auth_advance(Login *login) {
    Connection *connection = login->connection;
    while (connection->phase < PHASE_READY && run_stage(login))
        continue;
    if (connection->back.open)
        stream_flush(&connection->back);
}
