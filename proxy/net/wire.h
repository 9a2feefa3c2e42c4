// The bytes of PostgreSQL's protocol 3: framing, reading and writing messages. No sockets here.
#pragma once

#include "base/buf.h"
#include "base/error.h"

#include <stdint.h>

enum {
    WIRE_HEADER_SIZE = 5, // the type and the length
    WIRE_VERSION = 3 << 16,
    WIRE_CANCEL_REQUEST = 80877102,
    WIRE_SSL_REQUEST = 80877103,
    WIRE_GSS_REQUEST = 80877104,
    WIRE_MAX_STARTUP = 10000,
    WIRE_MAX_MESSAGE = 0x3fffffff,
};

// The codes inside an Authentication message.
enum {
    WIRE_AUTH_OK = 0,
    WIRE_AUTH_CLEARTEXT = 3,
    WIRE_AUTH_MD5 = 5,
    WIRE_AUTH_SASL = 10,
    WIRE_AUTH_SASL_CONTINUE = 11,
    WIRE_AUTH_SASL_FINAL = 12,
};

#define SQLSTATE_PROTOCOL "08P01"

// A message, or as much of its start as has arrived. It points into the bytes that were framed.
typedef struct Frame {
    char type; // 0 in a start-up packet
    const char *start, *body;
    size_t size;      // of the whole message
    size_t body_size; // of the part of the body that is here
} Frame;

typedef enum Framing {
    FRAMING_NONE,    // not even the header is here
    FRAMING_PARTIAL, // `type` and `size` are known
    FRAMING_WHOLE,
    FRAMING_INVALID, // no message has such a length
} Framing;

// Finds the bounds of the message at the start of `bytes`. `typed` is false for a start-up packet,
// which has no type byte.
Framing wire_frame(const char *bytes, size_t length, bool typed, Frame *frame);

// Reads a body from its start. Past the end it yields zeros and "", and sets `failed`.
typedef struct Reader {
    const char *at, *end;
    bool failed;
} Reader;

static inline Reader wire_reader(const Frame *frame) {
    return (Reader){frame->body, frame->body + frame->body_size, false};
}

static inline size_t wire_left(const Reader *reader) {
    return (size_t)(reader->end - reader->at);
}

static inline uint32_t wire_peek32(const char *bytes) {
    const unsigned char *b = (const unsigned char *)bytes;
    return (uint32_t)b[0] << 24 | (uint32_t)b[1] << 16 | (uint32_t)b[2] << 8 | b[3];
}

char wire_get8(Reader *reader);
uint16_t wire_get16(Reader *reader);
uint32_t wire_get32(Reader *reader);
const char *wire_get_text(Reader *reader) __attribute__((returns_nonnull));
// Takes the next `length` bytes. Returns NULL if fewer are left.
const char *wire_get_bytes(Reader *reader, size_t length);
// A field of an ErrorResponse or NoticeResponse, or NULL.
const char *wire_field(const Frame *frame, char code);

// Starts a message (a start-up packet if `type` is 0), and returns what wire_end() needs.
size_t wire_begin(Buf *out, char type);
void wire_end(Buf *out, size_t begun);
void wire_put16(Buf *out, uint16_t value);
void wire_put32(Buf *out, uint32_t value);
// Appends the text and its terminating NUL.
void wire_put_text(Buf *out, const char *text);
// A field of an ErrorResponse or NoticeResponse. An empty or NULL one is left out.
void wire_put_field(Buf *out, char code, const char *text);

// These append whole messages.
void wire_add(Buf *out, char type, const void *body, size_t size);
void wire_add_auth(Buf *out, uint32_t code, const void *data, size_t size);
// Appends an ErrorResponse, or a NoticeResponse if `severity` is "NOTICE". The protocol counts an
// error's position in characters, so the caller must have converted it from bytes.
void wire_add_report(Buf *out, const char *severity, const Error *error);
// A Parse without parameter types, a Bind without parameters, an Execute of all rows, a Close.
void wire_add_parse(Buf *out, const char *statement, const char *sql);
void wire_add_bind(Buf *out, const char *portal, const char *statement);
void wire_add_execute(Buf *out, const char *portal);
void wire_add_close(Buf *out, char kind, const char *name);
