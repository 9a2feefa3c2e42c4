// Formats each event as one line, and writes it in one call so that threads do not mix their lines.
#include "base/log.h"

#include <stdatomic.h>
#include <stdio.h>
#include <time.h>

static _Atomic LogLevel threshold = LOG_LEVEL_INFO;

void log_set_level(LogLevel level) {
    threshold = level;
}

bool log_enabled(LogLevel level) {
    return level >= threshold;
}

void log_add_time(Buf *line) {
    struct timespec now;
    struct tm parts;
    char stamp[32];
    clock_gettime(CLOCK_REALTIME, &now);
    (void)strftime(stamp, sizeof stamp, "%Y-%m-%dT%H:%M:%S", gmtime_r(&now.tv_sec, &parts));
    buf_printf(line, "%s.%03ldZ", stamp, now.tv_nsec / 1000000);
}

void log_write(LogLevel level, const char *format, ...) {
    static const char *const names[] = {"debug", "info", "warning", "error"};
    if (!log_enabled(level))
        return;
    Buf message = {0}, line = {0};
    va_list args;
    va_start(args, format);
    buf_vprintf(&message, format, args);
    va_end(args);

    log_add_time(&line);
    buf_printf(&line, " %s: ", names[level]);
    for (size_t i = 0; i < message.length; i++) {
        unsigned char c = (unsigned char)message.data[i];
        if (c < 0x20 || c == 0x7f)
            buf_printf(&line, "\\x%02x", c);
        else
            buf_add_char(&line, (char)c);
    }
    buf_add_char(&line, '\n');
    (void)fwrite(line.data, 1, line.length, stderr);
    buf_free(&message);
    buf_free(&line);
}

void log_problem(LogLevel level, const char *context, const Error *error) {
    log_write(level, "%s%s%s%s%s%s", context, error->message, error->detail[0] ? ". " : "",
              error->detail,
              !error->hint[0]    ? ""
              : error->detail[0] ? " "
                                 : ". ",
              error->hint);
}
