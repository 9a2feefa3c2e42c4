// One client's socket, its own socket to the backend, and what the login found out about it. The
// login (auth/) and then the relay (relay/) read and write the sockets. This module opens and ends
// them, and calls its owner back whenever something has happened.
#pragma once

#include "proxy/connection/cancel.h"
#include "proxy/connection/reported.h"
#include "proxy/net/address.h"
#include "proxy/net/stream.h"
#include "proxy/net/wire.h"
#include "proxy/snapshot/database.h"

enum {
    CONNECTION_MAX_USER = 63 // the backend ignores the rest of a name
};

// Only connection_set_phase() changes it, and only forwards.
//
//     STARTUP ---> LOGIN ---> READY
//        |           |          |
//        +-----------+----------+---> CLOSING ---> CLOSED
typedef enum Phase {
    PHASE_STARTUP, // the start-up packet has not come yet
    PHASE_LOGIN,   // until the backend's first ReadyForQuery
    PHASE_READY,   // statements are relayed
    PHASE_CLOSING, // the backend's socket is closed, and the client is sent its last bytes
    PHASE_CLOSED,  // the connection is freed when its last hold is released
} Phase;

typedef struct Connection Connection;
typedef void ConnectionCallback(Connection *connection);

struct Connection {
    // The owner sets these before connection_open().
    uv_loop_t *loop;
    StreamPool *buffers;
    ConnectionCallback *on_event;    // a socket has input, has room for output, or has ended
    ConnectionCallback *on_released; // the last hold is gone, so the owner frees the memory

    Phase phase;
    int holds;          // open handles, and jobs on other threads that point to it
    Stream front, back; // to the client, and to the backend
    size_t reply_left;  // how much is missing of a reply that is being streamed to the client
    uv_timer_t timer;   // limits the time of the login, of a probe, and of PHASE_CLOSING
    char address[ADDRESS_TEXT_SIZE];
    bool is_local, on_unix_socket;

    // The login fills these in.
    char user[CONNECTION_MAX_USER + 1];
    bool admitted; // it counts against max_connections
    Database *database;
    Backend *backend;
    CancelKey *cancel;
    uint32_t backend_pid; // from BackendKeyData, or 0
    Reported reported;
    Session *session;
    bool lets_pass;     // no policy bound its login at its last statement
    bool ran_unchecked; // its session may since hold what would get round a policy
    bool left_utf8; // client_encoding has been something else, so one name may have two spellings
};

// Takes over the client's socket. The login must end within `login_timeout` milliseconds.
void connection_open(Connection *connection, int fd, const Address *peer, int64_t login_timeout);
// Takes over a new socket to the backend.
void connection_attach(Connection *connection, const BackendLink *link);
// Counts the connection against max_connections. Returns false if there is no room.
bool connection_admit(Connection *connection, int64_t limit);
// For PHASE_LOGIN and PHASE_READY. The functions below enter the later phases.
void connection_set_phase(Connection *connection, Phase phase);
// Records a ParameterStatus from the backend. Fails the connection, and returns false, if the
// backend would from here on read SQL differently from the proxy.
bool connection_note_parameter(Connection *connection, const Frame *frame);

// Closes the backend's socket, and enters PHASE_CLOSING.
void connection_finish(Connection *connection);
// Sends the client a FATAL error, and finishes.
void connection_send_fatal(Connection *connection, const Error *error);
// These also log and count the error. They return false, for the caller to pass on.
bool connection_fail(Connection *connection, const char *sqlstate, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
bool connection_fail_with(Connection *connection, const Error *error);
// Closes both sockets at once, and drops what the client's socket does not take.
void connection_close(Connection *connection);

// A hold keeps the memory alive, even after the connection is closed.
void connection_hold(Connection *connection);
void connection_release(Connection *connection);
