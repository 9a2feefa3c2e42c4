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
    HTTP_SEE_OTHER = 303,
    HTTP_BAD_REQUEST = 400,
    HTTP_UNAUTHORIZED = 401,
    HTTP_FORBIDDEN = 403,
    HTTP_NOT_FOUND = 404,
    HTTP_METHOD_NOT_ALLOWED = 405,
    HTTP_CONFLICT = 409,
    HTTP_UNAVAILABLE = 503,
} HttpStatus;

typedef struct HttpRequest {
    const char *method;
    const char *path; // decoded, and without the query string
    const char *body;
    struct MHD_Connection *connection;
} HttpRequest;

typedef struct HttpResponse {
    HttpStatus status;
    const char *content_type;
    Buf body;    // the server frees it, and leaves it out of the answer to a HEAD
    Buf headers; // see http_add_header()
} HttpResponse;

// NULL if the request has no such header.
const char *http_header(const HttpRequest *request, const char *name);
// The decoded value of a field of the posted form, or "".
const char *http_form_field(Arena *arena, const HttpRequest *request, const char *name);
const char *http_peer(const HttpRequest *request, char text[ADDRESS_TEXT_SIZE]);
void http_add_header(HttpResponse *response, const char *name, const char *value);

// Fills in the zeroed `response`. It runs on the loop.
typedef void HttpHandler(void *data, const HttpRequest *request, HttpResponse *response);

typedef struct HttpOptions {
    const char *certificate, *key; // the text of PEM files, for TLS; or NULL
    size_t max_body; // a longer one ends the connection. With 0, no body is read or waited for
} HttpOptions;

// A zeroed HttpServer is closed.
typedef struct HttpServer {
    struct MHD_Daemon *daemon;
    HttpHandler *handler;
    void *data;
    size_t max_body;
    int events; // an epoll descriptor that holds the daemon's, and outlasts it
    uv_poll_t poll;
    uv_timer_t timer;
    // The open connections, as a ring. A new one takes the slot of the oldest and ends it, so that
    // idle connections cannot shut a health probe out.
    struct MHD_Connection *connections[HTTP_MAX_CONNECTIONS];
    int next_slot;
} HttpServer;

bool http_open(HttpServer *http, uv_loop_t *loop, HttpOptions options, HttpHandler *handler,
               void *data, Error *error);
// Ends every connection, and goes on with other options. After a failure, `daemon` is NULL.
bool http_reopen(HttpServer *http, HttpOptions options, Error *error);
// Takes over an accepted socket.
void http_adopt(HttpServer *http, int fd, const Address *peer);
// Ends every connection. The memory of `http` is in use until the loop has run once more.
void http_close(HttpServer *http);
