// Grows a buffer by doubling, and writes text to it in the forms that SQL and JSON need.
#include "base/buf.h"

#include "base/quota.h"
#include "base/text.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

enum {
    SPARE_BYTES = 64 // so that a few bytes after a huge piece do not double the buffer
};

__attribute__((cold, noinline)) static void grow(Buf *buf, size_t needed) {
    size_t capacity = buf->capacity < 64 ? 128 : buf->capacity * 2;
    capacity = capacity < needed + SPARE_BYTES ? needed + SPARE_BYTES : capacity;
    buf->data = quota_resize(buf->data, capacity);
    buf->capacity = capacity;
}

static inline char *reserve(Buf *buf, size_t more) {
    size_t needed = buf->length + more + 1;
    quota_spend(1 + more / QUOTA_BYTES_PER_STEP);
    if (!buf->data || needed > buf->capacity)
        grow(buf, needed);
    return buf->data + buf->length;
}

char *buf_reserve(Buf *buf, size_t more) {
    return reserve(buf, more);
}

bool buf_try_reserve(Buf *buf, size_t more) {
    size_t needed = buf->length + more + 1;
    if (needed <= buf->capacity)
        return true;
    char *data = quota_try_resize(buf->data, needed);
    if (data)
        *buf = (Buf){data, buf->length, needed};
    return data != NULL;
}

void buf_resize(Buf *buf, size_t length) {
    assert(length == 0 || length < buf->capacity);
    buf->length = length;
    if (buf->data)
        buf->data[length] = '\0';
}

void buf_add(Buf *buf, const void *bytes, size_t length) {
    char *end = reserve(buf, length);
    if (length)
        memcpy(end, bytes, length);
    end[length] = '\0';
    buf->length += length;
}

void buf_add_text(Buf *buf, const char *text) {
    buf_add(buf, text, strlen(text));
}

void buf_add_char(Buf *buf, char c) {
    char *end = reserve(buf, 1);
    end[0] = c;
    end[1] = '\0';
    buf->length++;
}

void buf_vprintf(Buf *buf, const char *format, va_list args) {
    va_list again;
    va_copy(again, args);
    int length = vsnprintf(NULL, 0, format, again);
    va_end(again);
    if (length < 0)
        return;
    (void)vsnprintf(buf_reserve(buf, (size_t)length), (size_t)length + 1, format, args);
    buf->length += (size_t)length;
}

void buf_printf(Buf *buf, const char *format, ...) {
    va_list args;
    va_start(args, format);
    buf_vprintf(buf, format, args);
    va_end(args);
}

void buf_add_quoted(Buf *buf, const char *text, char quote) {
    char *out = buf_reserve(buf, strlen(text) * 2 + 2);
    *out++ = quote;
    for (; *text; text++) {
        if (*text == quote)
            *out++ = quote;
        *out++ = *text;
    }
    *out++ = quote;
    buf_resize(buf, (size_t)(out - buf->data));
}

void buf_add_json(Buf *buf, const char *text, size_t length) {
    buf_add_char(buf, '"');
    for (size_t at = 0; at < length;) {
        unsigned char c = (unsigned char)text[at];
        size_t width = text_utf8_width(text + at, length - at);
        if (width == 0)
            buf_add_text(buf, "\\ufffd");
        else if (c == '"' || c == '\\')
            buf_printf(buf, "\\%c", c);
        else if (c == '\n')
            buf_add_text(buf, "\\n");
        else if (c < 0x20 || c == 0x7f)
            buf_printf(buf, "\\u%04x", c);
        else
            buf_add(buf, text + at, width);
        at += width ? width : 1;
    }
    buf_add_char(buf, '"');
}

void buf_drop(Buf *buf, size_t length) {
    assert(length <= buf->length);
    if (length == 0)
        return;
    memmove(buf->data, buf->data + length, buf->length - length);
    buf_resize(buf, buf->length - length);
}

const char *buf_text(const Buf *buf) {
    return buf->length ? buf->data : "";
}

char *buf_finish(Buf *buf, Arena *arena) {
    char *text = arena_strndup(arena, buf_text(buf), buf->length);
    buf_free(buf);
    return text;
}

void buf_free(Buf *buf) {
    quota_free(buf->data);
    *buf = (Buf){0};
}

void buf_add_hex(Buf *buf, const void *bytes, size_t length) {
    for (const unsigned char *byte = bytes; length > 0; byte++, length--) {
        buf_add_char(buf, "0123456789abcdef"[*byte >> 4]);
        buf_add_char(buf, "0123456789abcdef"[*byte & 15]);
    }
}
