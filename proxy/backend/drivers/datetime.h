// Dates, times and intervals, between PostgreSQL's ISO text and counts since 1970 in UTC.
#pragma once

#include "sql/dialect/typing/literal.h"

#define DATETIME_DAY 86400000000LL // in microseconds

// These append a value as text. For dates and timestamps, the largest count and its negative are
// printed as infinity and -infinity.
void datetime_add_date(Buf *out, int64_t days);
void datetime_add_time(Buf *out, int64_t microseconds);
void datetime_add_timestamp(Buf *out, int64_t microseconds, bool with_zone);
void datetime_add_interval(Buf *out, Interval interval);

// Reads a date, a time, or both with an optional offset, as microseconds.
int64_t datetime_read(const char *text);
