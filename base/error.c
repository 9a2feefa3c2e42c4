// Fills in an Error's fixed-size fields, and keeps the first error when there are several.
#include "base/error.h"

#include "base/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

// Appends to a field. If the text does not fit, a UTF-8 character that was cut in two is dropped.
__attribute__((format(printf, 2, 0))) static void append(char *field, const char *format,
                                                         va_list args) {
    size_t used = strlen(field);
    int length = vsnprintf(field + used, ERROR_TEXT_SIZE - used, format, args);
    if (length < 0 || used + (size_t)length < ERROR_TEXT_SIZE)
        return;
    size_t last = ERROR_TEXT_SIZE - 2;
    while (last > 0 && ((unsigned char)field[last] & 0xc0) == 0x80)
        last--;
    if (text_utf8_width(field + last, ERROR_TEXT_SIZE - 1 - last) == 0)
        field[last] = '\0';
}

#define APPEND_ARGUMENTS(field, format) \
    do {                                \
        va_list args;                   \
        va_start(args, format);         \
        append(field, format, args);    \
        va_end(args);                   \
    } while (0)

__attribute__((format(printf, 2, 3))) static void append_text(char *field, const char *format,
                                                              ...) {
    APPEND_ARGUMENTS(field, format);
}

// Starts a new error. Returns false if one is set already, which then stays as it is.
static bool begin(Error *error, const char *sqlstate) {
    if (error_is_set(error)) {
        error->closed = true;
        return false;
    }
    error_clear(error);
    (void)snprintf(error->sqlstate, sizeof error->sqlstate, "%s", sqlstate);
    return true;
}

bool error_set(Error *error, const char *sqlstate, const char *format, ...) {
    if (begin(error, sqlstate))
        APPEND_ARGUMENTS(error->message, format);
    return false;
}

bool error_refuse(Error *error, const char *hint, const char *format, ...) {
    if (begin(error, SQLSTATE_REFUSED)) {
        append_text(error->message, "pgweir: refused: ");
        APPEND_ARGUMENTS(error->message, format);
        append_text(error->hint, "%s", hint);
    }
    return false;
}

bool error_detail(Error *error, const char *format, ...) {
    if (!error->closed && !error->detail[0])
        APPEND_ARGUMENTS(error->detail, format);
    return false;
}

bool error_hint(Error *error, const char *format, ...) {
    if (!error->closed && !error->hint[0])
        APPEND_ARGUMENTS(error->hint, format);
    return false;
}

bool error_at(Error *error, int offset) {
    if (!error->closed && offset >= 0)
        error->position = offset + 1;
    return false;
}

bool error_prefix(Error *error, const char *format, ...) {
    char message[ERROR_TEXT_SIZE] = "";
    APPEND_ARGUMENTS(message, format);
    append_text(message, "%s", error->message);
    memcpy(error->message, message, sizeof message);
    return false;
}

void error_clear(Error *error) {
    error->sqlstate[0] = error->message[0] = error->detail[0] = error->hint[0] = '\0';
    error->position = 0;
    error->closed = false;
}
