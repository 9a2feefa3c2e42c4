// Exact questions about decimal numbers as text, such as "-1.50e3".
#pragma once

#include "base/buf.h"

#include <stdbool.h>

// Negative, zero or positive, as for strcmp().
int number_compare(const char *a, const char *b);
// Adds a hundredth of the number: "0.50" for "50".
void number_add_percent(Buf *out, const char *number);
// How many digits it has, if it is written as an integer. Else 0.
int number_integer_digits(const char *number);
