// The HTTP endpoints at metrics_listen: /metrics, /health and /ready. They run on the main loop.
// docs/operations.md says what each answers.
#pragma once

#include "proxy/observe/http.h"
#include "proxy/server/listener.h"
#include "proxy/snapshot/registry.h"

typedef struct Endpoints {
    Registry *registry;
    Listeners listeners;
    HttpServer http;
    bool serving; // whether the proxy accepts clients, which /ready reports
} Endpoints;

// `endpoints` must be zeroed. If `address` is NULL, nothing is served.
bool endpoints_start(Endpoints *endpoints, uv_loop_t *loop, Registry *registry, const char *address,
                     Error *error);
// Closes the sockets. Call endpoints_free() once the loop has ended.
void endpoints_close(Endpoints *endpoints);
void endpoints_free(Endpoints *endpoints);
