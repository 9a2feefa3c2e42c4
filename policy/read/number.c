#include "policy/read/number.h"

#include <stdlib.h>
#include <string.h>

// A number as sign * 0.digits * 10^magnitude. `digits` points into the text, so a decimal point may
// lie among them.
typedef struct Decimal {
    int sign;
    long long magnitude;
    const char *digits;
} Decimal;

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static Decimal decimal_of(const char *text) {
    Decimal decimal = {.sign = *text == '-' ? -1 : 1};
    bool fraction = false;
    const char *at = text + (*text == '-');
    for (; is_digit(*at) || *at == '.'; at++) {
        if (!decimal.digits && *at >= '1')
            decimal.digits = at;
        if (*at == '.')
            fraction = true;
        else
            decimal.magnitude += (decimal.digits != NULL) - fraction;
    }
    if (*at)
        decimal.magnitude += (int)strtol(at + 1, NULL, 10);
    return decimal.digits ? decimal : (Decimal){.digits = ""};
}

// Returns the next digit and moves on. After the last one it keeps returning '0'.
static char next_digit(const char **at) {
    *at += **at == '.';
    return is_digit(**at) ? *(*at)++ : '0';
}

int number_compare(const char *a, const char *b) {
    Decimal x = decimal_of(a), y = decimal_of(b);
    if (x.sign != y.sign)
        return x.sign - y.sign;
    if (x.magnitude != y.magnitude)
        return x.magnitude < y.magnitude ? -x.sign : x.sign;
    while (is_digit(*x.digits) || *x.digits == '.' || is_digit(*y.digits) || *y.digits == '.') {
        int difference = next_digit(&x.digits) - next_digit(&y.digits);
        if (difference)
            return difference * x.sign;
    }
    return 0;
}

void number_add_percent(Buf *out, const char *number) {
    if (*number == '-')
        buf_add_char(out, *number++);
    int whole = (int)strspn(number, "0123456789"), moved = whole < 2 ? whole : 2;
    const char *rest = number + whole + (number[whole] == '.');
    buf_printf(out, "%s%.*s.%.*s%.*s%s", whole > 2 ? "" : "0", whole - moved, number, 2 - moved,
               "00", moved, number + whole - moved, rest);
}

int number_integer_digits(const char *number) {
    number += *number == '-';
    size_t digits = strspn(number, "0123456789");
    return number[digits] ? 0 : (int)digits;
}
