// Works on decimal numbers that are written as text, such as "-1.50e3". Nothing is converted to
// floating point, so nothing is rounded.
#pragma once

#include "base/buf.h"

#include <stdbool.h>

// Negative, zero or positive, as for strcmp().
int number_compare(const char *a, const char *b);
// Appends the number divided by 100: "0.50" for "50".
void number_add_percent(Buf *out, const char *number);
// How many digits it has, if it is written as an integer. Else 0.
int number_integer_digits(const char *number);
