// Binds the listening sockets and accepts connections on them.
#include "proxy/server/listener.h"

#include "base/log.h"
#include "proxy/net/wire.h"
#include "proxy/observe/metrics.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum {
    BACKLOG = 4096,
    ACCEPTS_PER_TURN = 64,
    PAUSE_MS = 100,
    LOG_INTERVAL_MS = 5000,
};

typedef struct Listener {
    uv_poll_t poll;
    uv_timer_t pause;
    Listeners *set;
    const Address *address;
    int fd;
    int spare; // held in reserve, and closed to make room when descriptors run out
    uint64_t quiet_until;
} Listener;

void listener_turn_away(int fd, const char *reason) {
    Error error = {0};
    Buf out = {0};
    char unread[WIRE_MAX_STARTUP];
    error_set(&error, "53300", "pgweir: %s", reason);
    wire_add_report(&out, "FATAL", &error);
    (void)recv(fd, unread, sizeof unread,
               0); // closing with unread input would reset the connection
    (void)send(fd, out.data, out.length, MSG_NOSIGNAL);
    close(fd);
    buf_free(&out);
    metrics_add(METRIC_REJECTED, 1);
}

static int open_spare(void) {
    return open("/dev/null", O_RDONLY | O_CLOEXEC);
}

static void on_readable(uv_poll_t *poll, int status, int events);

static void on_pause_over(uv_timer_t *timer) {
    Listener *listener = timer->data;
    if (listener->spare < 0)
        listener->spare = open_spare();
    uv_poll_start(&listener->poll, UV_READABLE, on_readable);
}

// Handles a failed accept, which mostly means that descriptors have run out. A client left in the
// queue would wake the loop again at once, for ever. So the spare descriptor is used to accept it
// and turn it away. If even that fails, the listener pauses.
static void on_accept_failed(Listener *listener, int code) {
    uint64_t now = uv_now(listener->poll.loop);
    if (now >= listener->quiet_until) {
        log_error("cannot accept a connection: %s", uv_strerror(-code));
        listener->quiet_until = now + LOG_INTERVAL_MS;
    }
    if (listener->spare >= 0)
        close(listener->spare);
    int fd = accept4(listener->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd >= 0 && listener->set->speaks_postgres)
        listener_turn_away(fd, "the proxy has run out of file descriptors");
    else if (fd >= 0)
        close(fd);
    listener->spare = open_spare();
    if (fd < 0 || listener->spare < 0) {
        uv_poll_stop(&listener->poll);
        uv_timer_start(&listener->pause, on_pause_over, PAUSE_MS, 0);
    }
}

static void on_readable(uv_poll_t *poll, int status, int events) {
    (void)status, (void)events;
    Listener *listener = poll->data;
    for (int i = 0; i < ACCEPTS_PER_TURN; i++) {
        Address peer = {.length = sizeof peer.storage};
        int fd = accept4(listener->fd, (struct sockaddr *)&peer.storage, &peer.length,
                         SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd < 0) {
            // Without a free descriptor, accept fails even if no client waits. Only in the first
            // round is it certain that one does.
            if (i == 0 && errno != EAGAIN && errno != ECONNABORTED && errno != EINTR)
                on_accept_failed(listener, errno);
            return;
        }
        address_tune(fd, &peer);
        listener->set->on_accept(listener->set->data, fd, &peer);
    }
}

static void add(Listeners *listeners, uv_loop_t *loop, const Address *address, int fd) {
    Listener *listener = ARENA_NEW(&listeners->arena, Listener);
    *listener = (Listener){.set = listeners, .address = address, .fd = fd, .spare = open_spare()};
    uv_poll_init(loop, &listener->poll, fd);
    uv_timer_init(loop, &listener->pause);
    listener->poll.data = listener->pause.data = listener;
    vec_push(&listeners->arena, &listeners->sockets, listener);
}

// An address that this machine lacks is skipped, as long as another one can be bound. For example,
// "localhost" may stand for ::1 on a machine without IPv6.
bool listener_bind(Listeners *listeners, uv_loop_t *loop, const char *text, Error *error) {
    Vec addresses = {0};
    Error problem = {0};
    int before = listeners->sockets.count;
    if (!address_resolve(&listeners->arena, text, &addresses, error))
        return false;
    VEC_EACH (Address, address, addresses) {
        error_clear(&problem);
        int fd = address_bind(address, &problem);
        if (fd >= 0) {
            add(listeners, loop, address, fd);
        } else if (errno != EAFNOSUPPORT && errno != EADDRNOTAVAIL) {
            *error = problem;
            return false;
        }
    }
    if (listeners->sockets.count == before)
        *error = problem;
    return !error_is_set(error);
}

bool listener_start(Listeners *listeners, const char *purpose, Error *error) {
    VEC_EACH (Listener, listener, listeners->sockets) {
        char text[ADDRESS_TEXT_SIZE];
        address_text(listener->address, text);
        if (listen(listener->fd, BACKLOG) != 0)
            return error_set(error, SQLSTATE_CONFIG, "cannot listen on %s: %s", text,
                             uv_strerror(-errno));
        uv_poll_start(&listener->poll, UV_READABLE, on_readable);
        log_info("listening on %s%s", text, purpose);
    }
    return true;
}

void listener_close(Listeners *listeners) {
    VEC_EACH (Listener, listener, listeners->sockets) {
        uv_close((uv_handle_t *)&listener->poll, NULL);
        uv_close((uv_handle_t *)&listener->pause, NULL);
        close(listener->fd);
        if (listener->spare >= 0)
            close(listener->spare);
        if (address_path(listener->address))
            (void)unlink(address_path(listener->address));
    }
    listeners->sockets.count = 0;
}

void listener_free(Listeners *listeners) {
    arena_free(&listeners->arena);
}
