// The part of a login that talks to the backend: connecting, TLS, authentication, and the messages
// up to the first ReadyForQuery. Each function serves one LoginStage, and returns false if the
// login must wait or has failed.
#pragma once

#include "proxy/auth/login.h"

bool backend_login_connect(Login *login);
bool backend_login_on_tls_answer(Login *login);
bool backend_login_send_packet(Login *login);
bool backend_login_on_message(Login *login, const Frame *frame);
// Passes on the client's answer to the backend's request for a password.
bool backend_login_relay_password(Login *login, const Frame *frame);
