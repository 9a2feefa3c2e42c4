// Reads constants in PostgreSQL's text forms. Each function returns false if the text is not one.
#pragma once

#include "base/buf.h"
#include "base/vec.h"

#include <stdint.h>

typedef struct Interval {
    int32_t months, days;
    int64_t microseconds;
} Interval;

typedef struct Decimal {
    bool negative;
    const char *whole, *fraction; // digits; `whole` has no leading zero, and both may be ""
} Decimal;

bool literal_bool(const char *text, bool *value);
// With an exponent of at most 1000 either way.
bool literal_decimal(Arena *arena, const char *text, Decimal *value);
// "1 year 2 mons -3 days 04:05:06". A number without a unit counts in `unit`, such as "day".
bool literal_interval(const char *text, const char *unit, Interval *value);
// "\x0aff", or text with octal escapes. Appends the bytes.
bool literal_bytes(const char *text, Buf *bytes);
// With or without hyphens and braces.
bool literal_uuid(const char *text, uint8_t bytes[16]);
void literal_add_uuid(Buf *out, const uint8_t bytes[16]);
// A one-dimensional array. Appends each element's text, or NULL.
bool literal_array(Arena *arena, const char *text, Vec *elements);
// Adds an element, or NULL, with the quotes that it needs.
void literal_add_element(Buf *out, const char *text);
