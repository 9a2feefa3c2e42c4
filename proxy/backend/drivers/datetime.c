// Prints and reads dates and times as PostgreSQL does with DateStyle ISO and IntervalStyle
// postgres.
#include "proxy/backend/drivers/datetime.h"

#include "base/text.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

// Appends a date without its era. Returns whether it is BC.
static bool add_day(Buf *out, int64_t days) {
    struct tm date = {0};
    gmtime_r(&(time_t){days * 86400}, &date);
    int year = date.tm_year + 1900;
    buf_printf(out, "%04d-%02d-%02d", year > 0 ? year : 1 - year, date.tm_mon + 1, date.tm_mday);
    return year <= 0;
}

void datetime_add_date(Buf *out, int64_t days) {
    if (days >= INT32_MAX || days <= -INT32_MAX)
        buf_add_text(out, days > 0 ? "infinity" : "-infinity");
    else if (add_day(out, days))
        buf_add_text(out, " BC");
}

void datetime_add_time(Buf *out, int64_t microseconds) {
    int64_t seconds = microseconds / 1000000;
    buf_printf(out, "%02" PRId64 ":%02d:%02d", seconds / 3600, (int)(seconds / 60 % 60),
               (int)(seconds % 60));
    if (microseconds % 1000000 == 0)
        return;
    buf_printf(out, ".%06d", (int)(microseconds % 1000000));
    while (out->data[out->length - 1] == '0')
        buf_resize(out, out->length - 1);
}

void datetime_add_timestamp(Buf *out, int64_t microseconds, bool with_zone) {
    if (microseconds == INT64_MAX || microseconds <= -INT64_MAX) {
        buf_add_text(out, microseconds > 0 ? "infinity" : "-infinity");
        return;
    }
    int64_t time = (microseconds % DATETIME_DAY + DATETIME_DAY) % DATETIME_DAY;
    bool early = add_day(out, microseconds / DATETIME_DAY - (microseconds % DATETIME_DAY < 0));
    buf_add_char(out, ' ');
    datetime_add_time(out, time);
    buf_printf(out, "%s%s", with_zone ? "+00" : "", early ? " BC" : "");
}

// As in PostgreSQL, a positive part that follows a negative one has a plus sign: "-1 days
// +02:00:00".
void datetime_add_interval(Buf *out, Interval interval) {
    static const char *const units[] = {"year", "mon", "day"};
    const int counts[] = {interval.months / 12, interval.months % 12, interval.days};
    const char *space = "", *plus = "";
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (!counts[i])
            continue;
        buf_printf(out, "%s%s%d %s%s", space, counts[i] > 0 ? plus : "", counts[i], units[i],
                   counts[i] == 1 ? "" : "s");
        space = " ";
        plus = counts[i] < 0 ? "+" : "";
    }
    if (!interval.microseconds && *space)
        return;
    buf_printf(out, "%s%s", space, interval.microseconds < 0 ? "-" : plus);
    datetime_add_time(out, interval.microseconds == INT64_MIN ? INT64_MAX
                                                              : llabs(interval.microseconds));
}

// Reads HH[:MM[:SS]] as microseconds, ignoring any sign, and advances `*at`.
static int64_t read_clock(char **at) {
    double seconds = (double)labs(strtol(*at, at, 10)) * 3600;
    if (**at == ':')
        seconds += (double)strtol(*at + 1, at, 10) * 60;
    if (**at == ':')
        seconds += strtod(*at + 1, at);
    return (int64_t)floor(seconds * 1e6 + 0.01);
}

int64_t datetime_read(const char *text) {
    if (strstr(text, "infinity"))
        return *text == '-' ? -INT64_MAX : INT64_MAX;
    char *at = (char *)text;
    uint64_t total = 0;
    if (text[strspn(text, "0123456789")] == '-') {
        int year = (int)strtol(at, &at, 10);
        struct tm date = {.tm_year = (strstr(text, "BC") ? 1 - year : year) - 1900};
        date.tm_mon = (int)strtol(at + 1, &at, 10) - 1;
        date.tm_mday = (int)strtol(at + (*at == '-'), &at, 10);
        total = (uint64_t)timegm(&date) * 1000000;
    }
    total += (uint64_t)read_clock(&at);
    at += *at == ' ';
    if (*at == '+')
        total -= (uint64_t)read_clock(&at);
    else if (*at == '-')
        total += (uint64_t)read_clock(&at);
    return (int64_t)total;
}
