// Encodes and decodes the protocol's messages. Its integers are big-endian.
#include "proxy/net/wire.h"

#include <stdio.h>
#include <string.h>

Framing wire_frame(const char *bytes, size_t length, bool typed, Frame *frame) {
    size_t header = typed ? WIRE_HEADER_SIZE : 4;
    if (length < header)
        return FRAMING_NONE;
    size_t stated = wire_peek32(bytes + typed);
    if (typed ? stated < 4 || stated > WIRE_MAX_MESSAGE : stated < 8 || stated > WIRE_MAX_STARTUP)
        return FRAMING_INVALID;
    size_t size = stated + typed;
    *frame = (Frame){.type = (char)(typed ? bytes[0] : 0),
                     .start = bytes,
                     .body = bytes + header,
                     .size = size,
                     .body_size = (length < size ? length : size) - header};
    return length < size ? FRAMING_PARTIAL : FRAMING_WHOLE;
}

const char *wire_get_bytes(Reader *reader, size_t length) {
    if (wire_left(reader) < length) {
        reader->at = reader->end;
        reader->failed = true;
        return NULL;
    }
    reader->at += length;
    return reader->at - length;
}

char wire_get8(Reader *reader) {
    const char *bytes = wire_get_bytes(reader, 1);
    return (char)(bytes ? bytes[0] : 0);
}

uint16_t wire_get16(Reader *reader) {
    const unsigned char *bytes = (const unsigned char *)wire_get_bytes(reader, 2);
    return bytes ? (uint16_t)(bytes[0] << 8 | bytes[1]) : 0;
}

uint32_t wire_get32(Reader *reader) {
    const char *bytes = wire_get_bytes(reader, 4);
    return bytes ? wire_peek32(bytes) : 0;
}

const char *wire_get_text(Reader *reader) {
    const char *text = wire_get_bytes(reader, strnlen(reader->at, wire_left(reader)) + 1);
    return text ? text : "";
}

const char *wire_field(const Frame *frame, char code) {
    Reader reader = wire_reader(frame);
    for (char found; (found = wire_get8(&reader));) {
        const char *text = wire_get_text(&reader);
        if (found == code)
            return text;
    }
    return NULL;
}

static void store32(char *bytes, uint32_t value) {
    for (int i = 0; i < 4; i++)
        bytes[i] = (char)(value >> (24 - 8 * i));
}

size_t wire_begin(Buf *out, char type) {
    char header[WIRE_HEADER_SIZE] = {type};
    buf_add(out, header + !type, sizeof header - !type);
    return out->length - 4;
}

void wire_end(Buf *out, size_t begun) {
    store32(out->data + begun, (uint32_t)(out->length - begun));
}

void wire_put16(Buf *out, uint16_t value) {
    buf_add(out, (char[]){(char)(value >> 8), (char)value}, 2);
}

void wire_put32(Buf *out, uint32_t value) {
    char bytes[4];
    store32(bytes, value);
    buf_add(out, bytes, sizeof bytes);
}

void wire_put_text(Buf *out, const char *text) {
    buf_add(out, text, strlen(text) + 1);
}

void wire_put_field(Buf *out, char code, const char *text) {
    if (!text || !text[0])
        return;
    buf_add_char(out, code);
    wire_put_text(out, text);
}

void wire_add(Buf *out, char type, const void *body, size_t size) {
    size_t begun = wire_begin(out, type);
    buf_add(out, body, size);
    wire_end(out, begun);
}

void wire_add_auth(Buf *out, uint32_t code, const void *data, size_t size) {
    size_t begun = wire_begin(out, 'R');
    wire_put32(out, code);
    buf_add(out, data, size);
    wire_end(out, begun);
}

void wire_add_report(Buf *out, const char *severity, const Error *error) {
    char position[16] = "";
    if (error->position > 0)
        (void)snprintf(position, sizeof position, "%d", error->position);
    size_t begun = wire_begin(out, strcmp(severity, "NOTICE") == 0 ? 'N' : 'E');
    wire_put_field(out, 'S', severity);
    wire_put_field(out, 'V', severity);
    wire_put_field(out, 'C', error->sqlstate);
    wire_put_field(out, 'M', error->message);
    wire_put_field(out, 'D', error->detail);
    wire_put_field(out, 'H', error->hint);
    wire_put_field(out, 'P', position);
    buf_add_char(out, '\0');
    wire_end(out, begun);
}

void wire_add_parse(Buf *out, const char *statement, const char *sql) {
    size_t begun = wire_begin(out, 'P');
    wire_put_text(out, statement);
    wire_put_text(out, sql);
    wire_put16(out, 0);
    wire_end(out, begun);
}

void wire_add_bind(Buf *out, const char *portal, const char *statement) {
    size_t begun = wire_begin(out, 'B');
    wire_put_text(out, portal);
    wire_put_text(out, statement);
    buf_add(out, (char[6]){0}, 6); // no formats, parameters or result formats
    wire_end(out, begun);
}

void wire_add_execute(Buf *out, const char *portal) {
    size_t begun = wire_begin(out, 'E');
    wire_put_text(out, portal);
    wire_put32(out, 0);
    wire_end(out, begun);
}

void wire_add_close(Buf *out, char kind, const char *name) {
    size_t begun = wire_begin(out, 'C');
    buf_add_char(out, kind);
    wire_put_text(out, name);
    wire_end(out, begun);
}
