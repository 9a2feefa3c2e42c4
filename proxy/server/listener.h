// Listening sockets on the main loop. They stay calm when file descriptors run out.
#pragma once

#include "proxy/net/address.h"

#include <uv.h>

// It takes over `fd`, which does not block.
typedef void ListenerCallback(void *data, int fd, const Address *peer);

// A zeroed Listeners has none.
typedef struct Listeners {
    Arena arena;
    Vec sockets;
    ListenerCallback *on_accept;
    void *data;
    bool speaks_postgres; // a client that must be turned away is told why
} Listeners;

// Binds every address that `text` stands for. Nobody can connect yet.
bool listener_bind(Listeners *listeners, uv_loop_t *loop, const char *text, Error *error);
// Logs each address, followed by `purpose`.
bool listener_start(Listeners *listeners, const char *purpose, Error *error);
// Closes the sockets. Once the loop has ended, listener_free() may follow.
void listener_close(Listeners *listeners);
void listener_free(Listeners *listeners);
// Tells a client why there is no room for it, as far as that goes without waiting, and closes `fd`.
void listener_turn_away(int fd, const char *reason);
