// The operator's log: one line for each event, on standard error, from any thread.
// Control characters are escaped, so a user's text cannot forge a line.
#pragma once

#include "base/buf.h"
#include "base/error.h"

typedef enum LogLevel {
    LOG_LEVEL_DEBUG,
    LOG_LEVEL_INFO,
    LOG_LEVEL_WARNING,
    LOG_LEVEL_ERROR,
} LogLevel;

// Events below this level are dropped. It starts as LOG_LEVEL_INFO.
void log_set_level(LogLevel level);
bool log_enabled(LogLevel level);
void log_write(LogLevel level, const char *format, ...) __attribute__((format(printf, 2, 3)));
// Logs `context`, followed by the error's message, detail and hint.
void log_problem(LogLevel level, const char *context, const Error *error);
// Appends the current time as the log writes it: RFC 3339, in UTC.
void log_add_time(Buf *line);

#define log_debug(...) log_write(LOG_LEVEL_DEBUG, __VA_ARGS__)
#define log_info(...) log_write(LOG_LEVEL_INFO, __VA_ARGS__)
#define log_warning(...) log_write(LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_error(...) log_write(LOG_LEVEL_ERROR, __VA_ARGS__)
