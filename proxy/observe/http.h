// The HTTP endpoints, on the main loop: /metrics, /health and /ready. One request a connection.
#pragma once

#include "proxy/net/stream.h"
#include "proxy/server/listener.h"
#include "proxy/snapshot/registry.h"

enum {
    MONITOR_MAX_VISITS = 16
};

typedef struct Visit Visit;

typedef struct HttpServer {
    uv_loop_t *loop;
    Registry *registry;
    Listeners listeners;
    StreamPool buffers;
    // A new visit takes the place of the oldest, so idle ones cannot shut a probe out.
    Visit *visits[MONITOR_MAX_VISITS];
    int next;
    bool serving; // clients are being accepted
} HttpServer;

// `monitor` must be zeroed. With no address it does nothing.
bool http_start(HttpServer *http, uv_loop_t *loop, Registry *registry, const char *address,
                Error *error);
// Once the loop has ended, http_free() may follow.
void http_close(HttpServer *http);
void http_free(HttpServer *http);
