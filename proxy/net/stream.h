// A non-blocking socket with its two buffers, plain or TLS. It moves bytes and knows no protocol.
//
// The owner is called whenever something happened. It consumes input, adds output, and ends its
// turn with stream_settle(). Buffers are borrowed from the loop's pool only while they hold
// bytes, so an idle stream has none and a busy one allocates nothing.
#pragma once

#include "base/buf.h"

#include <openssl/types.h>
#include <stdbool.h>
#include <uv.h>

enum {
    STREAM_POOL_SIZE = 8,
    STREAM_HIGH_MARK = 256 * 1024, // with this much unsent, whatever feeds a stream should pause
};

// Spare buffers, for the streams of one loop. A zeroed pool is empty.
typedef struct StreamPool {
    Buf spare[STREAM_POOL_SIZE];
    int count;
} StreamPool;

typedef struct Stream Stream;
typedef void StreamCallback(Stream *stream);

struct Stream {
    uv_poll_t poll;
    StreamPool *pool;
    StreamCallback *on_event, *on_closed;
    void *owner;
    SSL *ssl;
    Buf in, out;
    size_t consumed, sent; // how many bytes of `in` were consumed, and of `out` were sent
    const char *problem;   // a static text, if it ended by a failure
    int fd, events;
    bool open;
    bool connecting, handshaking; // nothing is read or written meanwhile
    bool ended;                   // no more input will come
    bool broken;                  // output is thrown away
    bool reading, tls_wants_write;
    bool peek; // the next input is not read, only its first byte is put in `first_byte`
    unsigned char first_byte;
};

// Takes over `fd`, which must not block. Set `connecting` if its connect() is under way.
void stream_open(Stream *stream, uv_loop_t *loop, StreamPool *pool, int fd,
                 StreamCallback *on_event, void *owner);
// Takes over `ssl`, and starts its handshake once the output so far has been sent.
void stream_start_tls(Stream *stream, SSL *ssl);

static inline const char *stream_input(const Stream *stream) {
    return stream->in.data ? stream->in.data + stream->consumed : "";
}

static inline size_t stream_available(const Stream *stream) {
    return stream->in.length - stream->consumed;
}

// Marks input as used. Pointers to those bytes stay valid until stream_settle().
static inline void stream_consume(Stream *stream, size_t length) {
    stream->consumed += length;
}

// Makes room for the input to grow to `size` bytes, so that reading it allocates nothing. Returns
// false if the system has no memory for that. Pointers into the input become invalid.
bool stream_expect(Stream *stream, size_t size);
// Puts bytes back in front of the input. Pointers into the input become invalid.
void stream_unread(Stream *stream, const char *bytes, size_t length);

static inline size_t stream_unsent(const Stream *stream) {
    return stream->out.length - stream->sent;
}

// The buffer to add output to.
Buf *stream_output(Stream *stream) __attribute__((returns_nonnull));
// Adds output. A large piece goes straight to the socket if it can, which saves a copy.
void stream_write(Stream *stream, const char *bytes, size_t length);
// Sends as much as the socket takes.
void stream_flush(Stream *stream);
// Ends the owner's turn. Empty buffers go back to the pool. The owner is called again when unsent
// output can be written or, if `read` is true, when input arrives.
void stream_settle(Stream *stream, bool read);
// Closes the socket, and drops unsent output. The memory of `stream` is in use until `on_closed` is
// called.
void stream_close(Stream *stream, StreamCallback *on_closed);
void stream_pool_free(StreamPool *pool);
