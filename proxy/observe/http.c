// Runs libmicrohttpd without threads of its own: the loop watches the library's epoll descriptor.
#include "proxy/observe/http.h"

#include "base/memory.h"

#include <microhttpd.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

enum {
    CONNECTION_MEMORY = 256 * 1024 // for a request's line and headers; a larger one is rejected
};

const char *http_header(const HttpRequest *request, const char *name) {
    return MHD_lookup_connection_value(request->connection, MHD_HEADER_KIND, name);
}

const char *http_form_field(Arena *arena, const HttpRequest *request, const char *name) {
    for (char *rest = arena_strdup(arena, request->body); rest;) {
        char *value = strsep(&rest, "&");
        if (strcmp(strsep(&value, "="), name) != 0 || !value)
            continue;
        for (char *plus = value; (plus = strchr(plus, '+'));)
            *plus = ' ';
        MHD_http_unescape(value);
        return value;
    }
    return "";
}

const char *http_peer(const HttpRequest *request, char text[ADDRESS_TEXT_SIZE]) {
    int fd =
        MHD_get_connection_info(request->connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    Address peer = {.length = sizeof peer.storage};
    return getpeername(fd, (struct sockaddr *)&peer.storage, &peer.length) == 0
               ? address_text(&peer, text)
               : "a client that has left";
}

void http_add_header(HttpResponse *response, const char *name, const char *value) {
    buf_add(&response->headers, name, strlen(name) + 1);
    buf_add(&response->headers, value, strlen(value) + 1);
}

static enum MHD_Result answer(const HttpServer *http, const HttpRequest *request) {
    HttpResponse response = {0};
    http->handler(http->data, request, &response);
    http_add_header(&response, MHD_HTTP_HEADER_CONTENT_TYPE, response.content_type);
    http_add_header(&response, MHD_HTTP_HEADER_CONNECTION, "close");
    struct MHD_Response *reply = MHD_create_response_from_buffer(
        response.body.length, response.body.data, MHD_RESPMEM_MUST_COPY);
    for (const char *name = response.headers.data, *value; reply && *name;
         name = strchr(value, '\0') + 1) {
        value = strchr(name, '\0') + 1;
        MHD_add_response_header(reply, name, value);
    }
    buf_free(&response.body);
    buf_free(&response.headers);
    if (!reply)
        return MHD_NO;
    enum MHD_Result result = MHD_queue_response(request->connection, response.status, reply);
    MHD_destroy_response(reply);
    return result;
}

// The library calls this for the headers, for each part of the body, and then once more.
static enum MHD_Result on_request(void *data, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *upload,
                                  size_t *upload_size, void **state) {
    (void)version;
    const HttpServer *http = data;
    Buf *body = *state;
    if (!http->max_body || (body && !*upload_size))
        return answer(http, &(HttpRequest){method, path, body ? buf_text(body) : "", connection});
    if (!body) {
        *state = memory_alloc(sizeof *body);
        return MHD_YES;
    }
    if (*upload_size > http->max_body - body->length)
        return MHD_NO;
    buf_add(body, upload, *upload_size);
    *upload_size = 0;
    return MHD_YES;
}

static void on_request_ended(void *data, struct MHD_Connection *connection, void **state,
                             enum MHD_RequestTerminationCode why) {
    (void)data, (void)connection, (void)why;
    if (*state)
        buf_free(*state);
    free(*state);
    *state = NULL;
}

// The library owns the socket, so it is only shut down here. The library then closes it.
static void evict(struct MHD_Connection *connection) {
    int fd = MHD_get_connection_info(connection, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
    (void)shutdown(fd, SHUT_RDWR);
}

// Keeps the ring of connections up to date as they start and end.
static void on_connection(void *data, struct MHD_Connection *connection, void **state,
                          enum MHD_ConnectionNotificationCode event) {
    HttpServer *http = data;
    struct MHD_Connection **slot = *state;
    if (event == MHD_CONNECTION_NOTIFY_STARTED) {
        *state = slot = &http->connections[http->next_slot];
        http->next_slot = (http->next_slot + 1) % HTTP_MAX_CONNECTIONS;
        if (*slot)
            evict(*slot);
        *slot = connection;
    } else if (slot && *slot == connection) {
        *slot = NULL;
    }
}

static void on_timer(uv_timer_t *timer);

// Lets the library do what it can without blocking. It may have work left that no event announces,
// and then says when to call it again.
static void run(HttpServer *http) {
    MHD_UNSIGNED_LONG_LONG milliseconds;
    if (!http->daemon)
        return;
    MHD_run(http->daemon);
    if (MHD_get_timeout(http->daemon, &milliseconds) == MHD_YES)
        uv_timer_start(&http->timer, on_timer, milliseconds ? milliseconds : 1, 0);
}

static void on_timer(uv_timer_t *timer) {
    run(timer->data);
}

static void on_poll(uv_poll_t *poll, int status, int events) {
    (void)status, (void)events;
    run(poll->data);
}

bool http_reopen(HttpServer *http, HttpOptions options, Error *error) {
    if (http->daemon)
        MHD_stop_daemon(http->daemon);
    struct MHD_OptionItem tls[] = {
        {options.certificate ? MHD_OPTION_HTTPS_MEM_CERT : MHD_OPTION_END, 0,
         (void *)options.certificate},
        {MHD_OPTION_HTTPS_MEM_KEY, 0, (void *)options.key},
        {MHD_OPTION_HTTPS_PRIORITIES, 0, "NORMAL:-VERS-TLS1.0:-VERS-TLS1.1"},
        {MHD_OPTION_END, 0, NULL}};
    http->max_body = options.max_body;
    http->daemon = MHD_start_daemon(
        MHD_USE_EPOLL | MHD_USE_NO_LISTEN_SOCKET | (options.certificate ? MHD_USE_TLS : 0), 0, NULL,
        NULL, on_request, http, MHD_OPTION_NOTIFY_CONNECTION, on_connection, http,
        MHD_OPTION_NOTIFY_COMPLETED, on_request_ended, NULL, MHD_OPTION_CONNECTION_MEMORY_LIMIT,
        (size_t)CONNECTION_MEMORY, MHD_OPTION_ARRAY, tls, MHD_OPTION_END);
    if (!http->daemon)
        return error_set(error, SQLSTATE_CONFIG, "cannot start the HTTP server%s",
                         options.certificate ? " with tls_certificate and tls_key" : "");
    int own = MHD_get_daemon_info(http->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    return epoll_ctl(http->events, EPOLL_CTL_ADD, own, &(struct epoll_event){.events = EPOLLIN}) ==
               0 ||
           error_set(error, SQLSTATE_CONFIG, "cannot watch the HTTP server");
}

bool http_open(HttpServer *http, uv_loop_t *loop, HttpOptions options, HttpHandler *handler,
               void *data, Error *error) {
    int events = epoll_create1(EPOLL_CLOEXEC);
    if (events < 0)
        return error_set(error, SQLSTATE_CONFIG, "cannot start the HTTP server");
    *http = (HttpServer){.handler = handler, .data = data, .events = events};
    uv_poll_init(loop, &http->poll, events);
    uv_timer_init(loop, &http->timer);
    http->poll.data = http->timer.data = http;
    uv_poll_start(&http->poll, UV_READABLE, on_poll);
    return http_reopen(http, options, error);
}

// If the library cannot take the socket, it closes it.
void http_adopt(HttpServer *http, int fd, const Address *peer) {
    MHD_add_connection(http->daemon, fd, (const struct sockaddr *)&peer->storage, peer->length);
    run(http);
}

void http_close(HttpServer *http) {
    if (!http->handler)
        return;
    uv_close((uv_handle_t *)&http->poll, NULL);
    uv_close((uv_handle_t *)&http->timer, NULL);
    if (http->daemon)
        MHD_stop_daemon(http->daemon);
    close(http->events);
    http->daemon = NULL;
    http->handler = NULL;
}
