// A growable run of bytes on the heap. A zeroed Buf is empty. Once anything was added, a NUL
// follows the last byte, so that text in it is a C string.
#pragma once

#include "base/arena.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stddef.h>

typedef struct Buf {
    char *data;
    size_t length, capacity;
} Buf;

// Makes room for `more` bytes and returns where they go. Follow it with buf_resize().
char *buf_reserve(Buf *buf, size_t more) __attribute__((returns_nonnull));
// Makes room for just `more` bytes. Returns false if the system has no memory for them.
bool buf_try_reserve(Buf *buf, size_t more);
// Sets the length: shorter, or longer by bytes written after buf_reserve().
void buf_resize(Buf *buf, size_t length);
void buf_add(Buf *buf, const void *bytes, size_t length);
void buf_add_text(Buf *buf, const char *text);
void buf_add_char(Buf *buf, char c);
void buf_printf(Buf *buf, const char *format, ...) __attribute__((format(printf, 2, 3)));
void buf_vprintf(Buf *buf, const char *format, va_list args) __attribute__((format(printf, 2, 0)));
// Adds `text` between two `quote` characters, doubling those inside: an SQL name or string.
void buf_add_quoted(Buf *buf, const char *text, char quote);
// Adds two lower-case hexadecimal digits for each byte.
void buf_add_hex(Buf *buf, const void *bytes, size_t length);
// Adds a JSON string with its quotes. Bytes that are not UTF-8 become U+FFFD.
void buf_add_json(Buf *buf, const char *text, size_t length);
// Removes the first `length` bytes.
void buf_drop(Buf *buf, size_t length);
// The content, or "".
const char *buf_text(const Buf *buf) __attribute__((returns_nonnull));
// Moves the content to the arena, and frees the buffer.
char *buf_finish(Buf *buf, Arena *arena) __attribute__((returns_nonnull));
void buf_free(Buf *buf);
