// Listening sockets on the main loop. When file descriptors run out, they turn clients away or
// pause, so that the loop does not spin.
#pragma once

#include "proxy/net/address.h"

#include <uv.h>

// Called for each new connection. It takes over `fd`, which is non-blocking.
typedef void ListenerCallback(void *data, int fd, const Address *peer);

// A set of listening sockets that share a callback. A zeroed one is empty.
typedef struct Listeners {
    Arena arena;
    Vec sockets;
    ListenerCallback *on_accept;
    void *data;
    bool speaks_postgres; // a client that must be turned away is told why
} Listeners;

// Binds every address that `text` stands for. Nobody can connect yet.
bool listener_bind(Listeners *listeners, uv_loop_t *loop, const char *text, Error *error);
// Starts accepting connections, and logs each address followed by `purpose`.
bool listener_start(Listeners *listeners, const char *purpose, Error *error);
// Closes the sockets. Once the loop has ended, listener_free() may follow.
void listener_close(Listeners *listeners);
void listener_free(Listeners *listeners);
// Sends a client an error that says why there is no room for it, and closes `fd`. It never waits
// for the socket, so the error may be lost.
void listener_turn_away(int fd, const char *reason);
