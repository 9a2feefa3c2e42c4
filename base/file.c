// Reads a file, converts it to UTF-8, and makes its line endings uniform.
#include "base/file.h"

#include "base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <string.h>
#include <unistd.h>

enum {
    CHUNK = 1 << 16
};

static bool read_all(int fd, Buf *bytes) {
    for (;;) {
        ssize_t got = read(fd, buf_reserve(bytes, CHUNK), CHUNK);
        if (got < 0 && errno == EINTR)
            continue;
        if (got < 0)
            return false;
        buf_resize(bytes, bytes->length + (size_t)got);
        if (got == 0)
            return true;
        if (bytes->length > FILE_MAX_BYTES) {
            errno = EFBIG;
            return false;
        }
    }
}

static bool starts_with(const Buf *text, const char *mark, size_t length) {
    return text->length >= length && memcmp(text->data, mark, length) == 0;
}

// Returns the name of the text's encoding if that is UTF-16 or UTF-32, or else NULL. Without a
// byte-order mark, UTF-16 is recognised by the zero byte in its first character, if that is ASCII.
static const char *wide_encoding(const Buf *text) {
    if (starts_with(text, "\xff\xfe\0\0", 4))
        return "UTF-32LE";
    if (starts_with(text, "\0\0\xfe\xff", 4))
        return "UTF-32BE";
    if (text->length < 2)
        return NULL;
    if (starts_with(text, "\xff\xfe", 2) || (text->data[0] && !text->data[1]))
        return "UTF-16LE";
    if (starts_with(text, "\xfe\xff", 2) || (!text->data[0] && text->data[1]))
        return "UTF-16BE";
    return NULL;
}

static size_t line_at(const char *text, size_t offset) {
    size_t line = 1;
    for (size_t i = 0; i < offset; i++)
        line += text[i] == '\n';
    return line;
}

static bool convert(const char *path, const char *encoding, Buf *text, Error *error) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if (converter == (iconv_t)-1)
        return error_set(error, SQLSTATE_CONFIG, "%s: cannot convert %s; save the file as UTF-8",
                         path, encoding);
    Buf utf8 = {0};
    size_t left = text->length, room = text->length * 2;
    char *in = text->data, *out = buf_reserve(&utf8, room);
    bool converted = iconv(converter, &in, &left, &out, &room) != (size_t)-1;
    iconv_close(converter);
    buf_resize(&utf8, (size_t)(out - utf8.data));
    buf_free(text);
    *text = utf8;
    return converted ||
           error_set(error, SQLSTATE_CONFIG, "%s:%zu: this is not valid %s; save the file as UTF-8",
                     path, line_at(utf8.data, utf8.length), encoding);
}

// Checks that the text is UTF-8, and ends every line with a line feed. A byte-order mark is dropped
// at the start of any line, because joining two files leaves one there.
static bool clean_lines(const char *path, Buf *text, Error *error) {
    char *data = text->data;
    size_t kept = 0;
    for (size_t at = 0, width; at < text->length; at += width) {
        char c = data[at];
        width = c & 0x80 ? text_utf8_width(data + at, text->length - at) : 1;
        if (width == 0 || c == '\0')
            return error_set(error, SQLSTATE_CONFIG,
                             "%s:%zu: byte 0x%02x is not UTF-8 text; save the file as UTF-8", path,
                             line_at(data, kept), (unsigned char)c);
        if (c == '\r') {
            width += data[at + 1] == '\n';
            data[kept++] = '\n';
        } else if (width != 3 || memcmp(data + at, "\xef\xbb\xbf", 3) != 0 ||
                   (kept > 0 && data[kept - 1] != '\n')) {
            for (size_t i = 0; i < width; i++)
                data[kept++] = data[at + i];
        }
    }
    buf_resize(text, kept);
    if (kept == 0 || text->data[kept - 1] != '\n')
        buf_add_char(text, '\n');
    return true;
}

bool file_clean_text(const char *path, Buf *text, Error *error) {
    buf_reserve(text, 1);
    const char *encoding = wide_encoding(text);
    if ((!encoding || convert(path, encoding, text, error)) && clean_lines(path, text, error))
        return true;
    buf_free(text);
    return false;
}

bool file_read_text(const char *path, Buf *text, Error *error) {
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    bool whole = fd >= 0 && read_all(fd, text);
    int cause = errno;
    if (fd >= 0)
        close(fd);
    if (whole)
        return file_clean_text(path, text, error);
    buf_free(text);
    return error_set(error, SQLSTATE_CONFIG, "cannot read %s: %s", path,
                     cause == EFBIG ? "it is larger than 1 GB" : strerror(cause));
}

const char *file_beside(Arena *arena, const char *from, const char *path) {
    const char *slash = strrchr(from, '/');
    if (path[0] == '/' || !slash)
        return arena_strdup(arena, path);
    return arena_printf(arena, "%.*s/%s", (int)(slash - from), from, path);
}
