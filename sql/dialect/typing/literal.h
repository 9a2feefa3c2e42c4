// Parses constants in PostgreSQL's text forms. Each function that returns a bool returns false if
// the text is not valid for the type.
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

// Parses a number. Its exponent, if it has one, must lie between -1000 and 1000.
bool literal_decimal(Arena *arena, const char *text, Decimal *value);

// Parses text such as "1 year 2 mons -3 days 04:05:06". A number without a unit counts in `unit`,
// such as "day".
bool literal_interval(const char *text, const char *unit, Interval *value);

// Parses a bytea, either as "\x0aff" or as text with octal escapes, and appends its bytes.
bool literal_bytes(const char *text, Buf *bytes);

// Parses a UUID, with or without hyphens and braces.
bool literal_uuid(const char *text, uint8_t bytes[16]);

// Appends a UUID in its usual form, with hyphens.
void literal_add_uuid(Buf *out, const uint8_t bytes[16]);

// Parses a one-dimensional array, and appends each element's text, or NULL.
bool literal_array(Arena *arena, const char *text, Vec *elements);

// Appends one element of an array's text, quoted if it needs to be. `text` may be NULL.
void literal_add_element(Buf *out, const char *text);
