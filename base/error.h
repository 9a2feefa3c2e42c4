// An error in PostgreSQL's form: code, message, detail, hint and position.
//
// The first error wins: later calls leave a set Error alone. So a long pass may carry on after a
// failure with any harmless value, and its caller checks error_is_set() once. A zeroed Error is
// clear. It owns no memory; text that does not fit is cut at a character boundary.
#pragma once

#include <stdbool.h>

#define SQLSTATE_REFUSED "42501"
#define SQLSTATE_SYNTAX "42601"
#define SQLSTATE_CONFIG "F0000"

enum {
    ERROR_TEXT_SIZE = 768
};

typedef struct Error {
    char sqlstate[6]; // "" while clear
    char message[ERROR_TEXT_SIZE], detail[ERROR_TEXT_SIZE], hint[ERROR_TEXT_SIZE];
    int position; // one more than the byte offset in the text being read; 0 if there is none
    bool closed;  // a later error was dropped, so its detail, hint and position are dropped too
} Error;

static inline bool error_is_set(const Error *error) {
    return error->sqlstate[0] != '\0';
}

// These all return false, for `return error_set(...)`.
bool error_set(Error *error, const char *sqlstate, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
// Sets the error "pgweir: refused: REASON", with a hint that says what to send instead.
bool error_refuse(Error *error, const char *hint, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
bool error_detail(Error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));
bool error_hint(Error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));
// Sets the position. `offset` counts bytes from 0, and a negative one means that it is unknown.
bool error_at(Error *error, int offset);
// Puts text before the message, such as "file:line:column: ".
bool error_prefix(Error *error, const char *format, ...) __attribute__((format(printf, 2, 3)));
void error_clear(Error *error);
