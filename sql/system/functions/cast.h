// Converts values between types, and to and from text.
#pragma once

#include "sql/system/functions/functions.h"

// Whether cast_value() converts between these types.
bool cast_exists(TypeId from, TypeId to);
// Whether it returns every value as it is.
bool cast_is_free(TypeId from, TypeId to);
// Returns NULL, with an error, if the value does not fit.
Value cast_value(Context *context, Value value, TypeId from, TypeId to);

// The text that a client is sent for a value that is not NULL.
const char *cast_output(Context *context, Value value, TypeId type);

// These return the number as a value of the type, or fail if it is out of that type's range.
Value cast_integer(Context *context, int64_t integer, TypeId type);
// A numeric is rounded to `scale` digits.
Value cast_real(Context *context, double real, int scale, TypeId type);
