// Polls a socket through libuv, and reads and writes it directly or through OpenSSL.
#include "proxy/net/stream.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    READ_SIZE = 128 * 1024,
    TLS_RECORD_SIZE = 16 * 1024,
    DIRECT_WRITE_SIZE = 8 * 1024, // from here on, a copy costs more than a write of its own
    MAX_POOLED_SIZE = 8 * READ_SIZE,
};

static void borrow(StreamPool *pool, Buf *buf) {
    if (!buf->data && pool->count)
        *buf = pool->spare[--pool->count];
}

static void give_back(StreamPool *pool, Buf *buf) {
    if (!buf->data)
        return;
    if (pool->count == STREAM_POOL_SIZE || buf->capacity > MAX_POOLED_SIZE) {
        buf_free(buf);
        return;
    }
    buf->length = 0;
    pool->spare[pool->count++] = *buf;
    *buf = (Buf){0};
}

static void fail(Stream *stream, const char *problem) {
    stream->ended = stream->broken = true;
    stream->connecting = stream->handshaking = false;
    if (!stream->problem)
        stream->problem = problem;
}

static bool would_block(void) {
    return errno == EAGAIN || errno == EINTR;
}

static const char *tls_problem(const Stream *stream) {
    long verified = SSL_get_verify_result(stream->ssl);
    if (stream->handshaking && verified != X509_V_OK && SSL_get_verify_mode(stream->ssl))
        return X509_verify_cert_error_string(verified);
    const char *reason = ERR_reason_error_string(ERR_peek_error());
    return reason ? reason : "the TLS connection broke";
}

// Interprets an OpenSSL call that did not succeed. Returns NULL if it only has to wait for the
// socket, or else the reason why it failed.
static const char *tls_outcome(Stream *stream, int result) {
    int code = SSL_get_error(stream->ssl, result);
    stream->tls_wants_write = code == SSL_ERROR_WANT_WRITE;
    if (code == SSL_ERROR_WANT_READ || code == SSL_ERROR_WANT_WRITE)
        return NULL;
    const char *problem = tls_problem(stream);
    ERR_clear_error();
    return problem;
}

static void shake_hands(Stream *stream) {
    ERR_clear_error();
    int result = SSL_do_handshake(stream->ssl);
    const char *problem = result == 1 ? NULL : tls_outcome(stream, result);
    if (result == 1)
        stream->handshaking = stream->tls_wants_write = false;
    else if (problem)
        fail(stream, problem);
}

// Reads whole TLS records. Each call has room for a full record, and OpenSSL reads only one at a
// time. So no decrypted bytes stay inside OpenSSL, where polling the socket would not find them.
static void read_tls(Stream *stream) {
    for (size_t total = 0; total < READ_SIZE || SSL_pending(stream->ssl);) {
        int got = SSL_read(stream->ssl, buf_reserve(&stream->in, TLS_RECORD_SIZE), TLS_RECORD_SIZE);
        if (got <= 0) {
            stream->ended = tls_outcome(stream, got) != NULL;
            return;
        }
        buf_resize(&stream->in, stream->in.length + (size_t)got);
        total += (size_t)got;
    }
}

static void read_plain(Stream *stream) {
    ssize_t got = stream->peek
                      ? recv(stream->fd, &stream->first_byte, 1, MSG_PEEK)
                      : recv(stream->fd, buf_reserve(&stream->in, READ_SIZE), READ_SIZE, 0);
    if (got > 0 && stream->peek)
        stream->peek = false;
    else if (got > 0)
        buf_resize(&stream->in, stream->in.length + (size_t)got);
    else if (got == 0)
        stream->ended = true;
    else if (!would_block())
        fail(stream, uv_strerror(-errno));
}

static void read_some(Stream *stream) {
    borrow(stream->pool, &stream->in);
    buf_drop(&stream->in, stream->consumed);
    stream->consumed = 0;
    if (stream->ssl)
        read_tls(stream);
    else
        read_plain(stream);
}

static void finish_connecting(Stream *stream) {
    int code = 0;
    socklen_t size = sizeof code;
    (void)getsockopt(stream->fd, SOL_SOCKET, SO_ERROR, &code, &size);
    stream->connecting = false;
    if (code)
        fail(stream, uv_strerror(-code));
}

static void on_poll(uv_poll_t *poll, int status, int events) {
    Stream *stream = poll->data;
    if (status < 0)
        stream->events = 0; // libuv has stopped the poll
    if (stream->connecting) {
        finish_connecting(stream);
    } else if (stream->handshaking) {
        stream_flush(stream);
        if (stream->handshaking && !stream_unsent(stream))
            shake_hands(stream);
    } else if (status < 0 || (events & UV_READABLE) ||
               (stream->tls_wants_write && stream->reading)) {
        read_some(stream);
    }
    if (status < 0 && !stream->ended)
        stream->broken = true;
    stream->on_event(stream);
}

void stream_open(Stream *stream, uv_loop_t *loop, StreamPool *pool, int fd,
                 StreamCallback *on_event, void *owner) {
    *stream = (Stream){.pool = pool, .on_event = on_event, .owner = owner, .fd = fd, .open = true};
    // This fails only if the descriptor cannot be polled or is polled already, and either is a bug.
    if (uv_poll_init(loop, &stream->poll, fd) != 0)
        abort();
    stream->poll.data = stream;
}

void stream_start_tls(Stream *stream, SSL *ssl) {
    stream->ssl = ssl;
    stream->handshaking = true;
    stream->tls_wants_write = true; // any event starts the handshake
    if (!SSL_set_fd(ssl, stream->fd))
        fail(stream, "TLS could not be set up");
}

// Returns the number of bytes that the socket took.
static size_t send_some(Stream *stream, const char *bytes, size_t length) {
    if (stream->ssl && !stream->handshaking) {
        size_t sent = 0;
        int result = SSL_write_ex(stream->ssl, bytes, length, &sent);
        stream->broken = result != 1 && tls_outcome(stream, result);
        return sent;
    }
    ssize_t sent = send(stream->fd, bytes, length, MSG_NOSIGNAL);
    stream->broken = sent < 0 && !would_block();
    return sent < 0 ? 0 : (size_t)sent;
}

bool stream_expect(Stream *stream, size_t size) {
    buf_drop(&stream->in, stream->consumed);
    stream->consumed = 0;
    size_t missing = size > stream->in.length ? size - stream->in.length : 0;
    return buf_try_reserve(&stream->in, missing + 2 * (size_t)READ_SIZE);
}

void stream_unread(Stream *stream, const char *bytes, size_t length) {
    Buf joined = {0};
    buf_add(&joined, bytes, length);
    buf_add(&joined, stream_input(stream), stream_available(stream));
    buf_free(&stream->in);
    stream->in = joined;
    stream->consumed = 0;
}

Buf *stream_output(Stream *stream) {
    borrow(stream->pool, &stream->out);
    return &stream->out;
}

void stream_write(Stream *stream, const char *bytes, size_t length) {
    if (length >= DIRECT_WRITE_SIZE && !stream->ssl && !stream->broken && !stream_unsent(stream)) {
        size_t sent = send_some(stream, bytes, length);
        bytes += sent;
        length -= sent;
    }
    if (length)
        buf_add(stream_output(stream), bytes, length);
}

void stream_flush(Stream *stream) {
    while (stream_unsent(stream) && !stream->broken && !stream->connecting) {
        size_t sent = send_some(stream, stream->out.data + stream->sent, stream_unsent(stream));
        stream->sent += sent;
        if (!sent || !stream->ssl)
            break;
    }
    if (stream->broken || !stream_unsent(stream)) {
        give_back(stream->pool, &stream->out);
        stream->sent = 0;
    } else if (stream->sent > stream_unsent(stream)) {
        buf_drop(&stream->out, stream->sent);
        stream->sent = 0;
    }
}

void stream_settle(Stream *stream, bool read) {
    if (!stream->open)
        return;
    if (!stream_available(stream)) {
        give_back(stream->pool, &stream->in);
        stream->consumed = 0;
    } else if (stream->in.capacity > MAX_POOLED_SIZE && stream->consumed > stream->in.length / 2) {
        stream_unread(stream, "", 0); // what follows a big message moves to a small buffer
    }
    stream->reading = read && !stream->ended && !stream->connecting;
    bool wants_write = stream->tls_wants_write && (stream->reading || stream->handshaking);
    int events = stream->reading || stream->handshaking ? UV_READABLE : 0;
    if (stream->connecting || (!stream->broken && (wants_write || stream_unsent(stream))))
        events |= UV_WRITABLE;
    if (events != stream->events)
        (void)uv_poll_start(&stream->poll, events, on_poll);
    stream->events = events;
}

static void on_poll_closed(uv_handle_t *handle) {
    Stream *stream = handle->data;
    stream->on_closed(stream);
}

void stream_close(Stream *stream, StreamCallback *on_closed) {
    stream->open = false;
    stream->on_closed = on_closed;
    uv_close((uv_handle_t *)&stream->poll, on_poll_closed);
    if (stream->ssl && !stream->broken && !stream->handshaking && !stream->ended)
        (void)SSL_shutdown(stream->ssl);
    SSL_free(stream->ssl);
    ERR_clear_error();
    stream->ssl = NULL;
    close(stream->fd);
    give_back(stream->pool, &stream->in);
    give_back(stream->pool, &stream->out);
    stream->consumed = stream->sent = 0;
    stream->ended = stream->broken = true;
}

void stream_pool_free(StreamPool *pool) {
    while (pool->count)
        buf_free(&pool->spare[--pool->count]);
}
