// An HTTP server on a libuv loop. libmicrohttpd speaks the protocol. The owner accepts the sockets,
// and supplies a handler that answers each request. A connection carries one request.
#pragma once

#include "base/buf.h"
#include "base/error.h"
#include "proxy/net/address.h"

#include <uv.h>

enum {
    HTTP_MAX_CONNECTIONS = 16
};

typedef enum HttpStatus {
    HTTP_OK = 200,
    HTTP_NOT_FOUND = 404,
    HTTP_METHOD_NOT_ALLOWED = 405,
    HTTP_UNAVAILABLE = 503,
} HttpStatus;

typedef struct HttpRequest {
    const char *method;
    const char *path; // decoded, and without the query string
} HttpRequest;

typedef struct HttpResponse {
    HttpStatus status;
    const char *content_type;
    Buf body; // the server frees it, and leaves it out of the answer to a HEAD
} HttpResponse;

// Fills in the zeroed `response`. It runs on the loop, so it must not block.
typedef void HttpHandler(void *data, const HttpRequest *request, HttpResponse *response);

// A zeroed HttpServer is closed.
typedef struct HttpServer {
    struct MHD_Daemon *daemon;
    HttpHandler *handler;
    void *data;
    uv_poll_t poll;
    uv_timer_t timer;
    // The open connections, as a ring. A new one takes the slot of the oldest and ends it, so that
    // idle connections cannot shut a health probe out.
    struct MHD_Connection *connections[HTTP_MAX_CONNECTIONS];
    int next_slot;
} HttpServer;

bool http_open(HttpServer *http, uv_loop_t *loop, HttpHandler *handler, void *data, Error *error);
// Takes over an accepted socket.
void http_adopt(HttpServer *http, int fd, const Address *peer);
// Ends every connection. The memory of `http` is in use until the loop has run once more.
void http_close(HttpServer *http);
