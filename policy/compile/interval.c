#include "policy/compile/interval.h"

#include "base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define BLANKS " \t\n"
#define SECOND 1000.0
#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)
#define YEAR (365.25 * DAY)

static const struct {
    const char *names;
    double length;
} UNITS[] = {
    {"us usec usecs microsecond microseconds", 0.001},
    {"ms msec msecs millisecond milliseconds", 1},
    {"s sec secs second seconds", SECOND},
    {"m min mins minute minutes", MINUTE},
    {"h hr hrs hour hours", HOUR},
    {"d day days", DAY},
    {"w week weeks", 7 * DAY},
    {"mon mons month months", 30 * DAY},
    {"y yr yrs year years", YEAR},
    {"decade decades", 10 * YEAR},
    {"century centuries", 100 * YEAR},
};

// The readers advance `*at`, and give NAN for a mistake, which then spreads through the sum.

static double read_number(const char **at) {
    char *end;
    double number = strtod(*at, &end);
    bool plain = end > *at && strspn(*at, "0123456789.") == (size_t)(end - *at);
    *at = plain ? end : strchr(*at, '\0');
    return plain ? number : NAN;
}

static double unit_length(const char *name) {
    for (size_t i = 0; i < COUNT_OF(UNITS); i++)
        if (text_among(name, UNITS[i].names))
            return UNITS[i].length;
    return NAN;
}

static double read_unit(const char **at) {
    char name[16] = "";
    for (size_t i = 0; i + 1 < sizeof name && isalpha((unsigned char)**at); i++)
        name[i] = (char)tolower((unsigned char)*(*at)++);
    return unit_length(name);
}

// What follows the hours in 12:30 or 12:30:15.
static double read_clock(const char **at) {
    double total = 0;
    for (int field = 0; field < 2 && **at == ':'; field++) {
        (*at)++;
        double number = read_number(at);
        total += number < 60 ? number * (field ? SECOND : MINUTE) : NAN;
    }
    return total;
}

static double read_plain(const char *at) {
    double total = 0;
    while (*at && !isnan(total)) {
        double number = read_number(&at);
        bool is_clock = *at == ':';
        at += strspn(at, BLANKS);
        total +=
            is_clock ? number * HOUR + read_clock(&at) : number * (*at ? read_unit(&at) : SECOND);
        at += strspn(at, BLANKS ",");
    }
    return total;
}

// What follows the P of ISO 8601. An M means months before the T, and minutes after it.
static double read_iso(const char *at) {
    double total = 0;
    for (bool is_time = false; *at && !isnan(total);) {
        is_time |= *at == 'T';
        at += *at == 'T';
        double number = read_number(&at);
        if (!*at || !strchr(is_time ? "HMS" : "YMWD", *at))
            return NAN;
        char name[] = {(char)tolower((unsigned char)*at++), '\0'};
        total += number * unit_length(name[0] == 'm' && !is_time ? "month" : name);
    }
    return total;
}

int64_t interval_milliseconds(const char *text) {
    text += strspn(text, BLANKS "@");
    double total = text[0] == 'P' ? read_iso(text + 1) : read_plain(text);
    return total >= 1 && total <= INTERVAL_MAX_YEARS * YEAR ? llround(total) : 0;
}
