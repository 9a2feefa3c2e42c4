// Reads a length of time in the usual forms of PostgreSQL's intervals. It needs no backend, so it
// means the same on all of them.
//
//     90 minutes      1 day 12:00:00      1.5h      P1DT12H      30
//
// A bare number counts seconds. A day has 24 hours, a month 30 days, and a year 365.25 days.
#pragma once

#include <stdint.h>

enum {
    INTERVAL_MAX_YEARS = 1000
};

// Returns 0 if the text is no such interval, or is shorter than a millisecond, or too long.
int64_t interval_milliseconds(const char *text);
