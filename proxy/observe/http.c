// Runs libmicrohttpd without threads of its own: the loop watches the library's epoll descriptor.
#include "proxy/observe/http.h"

#include <microhttpd.h>

enum {
    CONNECTION_MEMORY = 256 * 1024 // for a request's line and headers; a larger one is rejected
};

// Answers as soon as the headers are here. A request's body is not read.
static enum MHD_Result on_request(void *data, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *upload,
                                  size_t *upload_size, // NOLINT(readability-non-const-parameter)
                                  void **state) {
    (void)version, (void)upload, (void)upload_size, (void)state;
    const HttpServer *http = data;
    HttpResponse response = {0};
    http->handler(http->data, &(HttpRequest){method, path}, &response);
    struct MHD_Response *reply = MHD_create_response_from_buffer(
        response.body.length, response.body.data, MHD_RESPMEM_MUST_COPY);
    buf_free(&response.body);
    if (!reply)
        return MHD_NO;
    MHD_add_response_header(reply, MHD_HTTP_HEADER_CONTENT_TYPE, response.content_type);
    MHD_add_response_header(reply, MHD_HTTP_HEADER_CONNECTION, "close");
    enum MHD_Result result = MHD_queue_response(connection, response.status, reply);
    MHD_destroy_response(reply);
    return result;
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

bool http_open(HttpServer *http, uv_loop_t *loop, HttpHandler *handler, void *data, Error *error) {
    *http = (HttpServer){.handler = handler, .data = data};
    http->daemon = MHD_start_daemon(MHD_USE_EPOLL | MHD_USE_NO_LISTEN_SOCKET, 0, NULL, NULL,
                                    on_request, http, MHD_OPTION_NOTIFY_CONNECTION, on_connection,
                                    http, MHD_OPTION_CONNECTION_MEMORY_LIMIT,
                                    (size_t)CONNECTION_MEMORY, MHD_OPTION_END);
    if (!http->daemon)
        return error_set(error, SQLSTATE_CONFIG, "cannot start the HTTP server");
    uv_poll_init(loop, &http->poll,
                 MHD_get_daemon_info(http->daemon, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd);
    uv_timer_init(loop, &http->timer);
    http->poll.data = http->timer.data = http;
    uv_poll_start(&http->poll, UV_READABLE, on_poll);
    return true;
}

// If the library cannot take the socket, it closes it.
void http_adopt(HttpServer *http, int fd, const Address *peer) {
    MHD_add_connection(http->daemon, fd, (const struct sockaddr *)&peer->storage, peer->length);
    run(http);
}

void http_close(HttpServer *http) {
    if (!http->daemon)
        return;
    uv_close((uv_handle_t *)&http->poll, NULL);
    uv_close((uv_handle_t *)&http->timer, NULL);
    MHD_stop_daemon(http->daemon);
    http->daemon = NULL;
}
