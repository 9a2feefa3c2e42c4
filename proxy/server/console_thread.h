// Serves the approvers' page at `console_listen`, on a thread and a loop of its own, so that
// nothing which happens there holds up a client. It uses TLS if the proxy has a certificate.
// Without one it serves only this machine. It follows reloads, also of the certificate.
#pragma once

#include "proxy/console/console.h"
#include "proxy/server/listener.h"
#include "proxy/snapshot/registry.h"

typedef struct ConsoleThread {
    Console console;
    Registry *registry;
    uv_loop_t loop;
    uv_async_t stop;
    Listeners listeners;
    HttpServer http;
    pthread_t thread;
    bool has_loop, started;
} ConsoleThread;

// `self` must be zeroed. `config` serves until the registry has one. Without console_listen it does
// nothing.
bool console_thread_start(ConsoleThread *self, Registry *registry, Config *config, Error *error);
// Call this also if the start has failed.
void console_thread_stop(ConsoleThread *self);
