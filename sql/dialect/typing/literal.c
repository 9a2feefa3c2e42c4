// Parses constants in PostgreSQL's text forms: booleans, numbers, intervals, bytes, UUIDs and
// arrays.
#include "sql/dialect/typing/literal.h"

#include "base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define SPACES " \t\r\n"
#define DIGITS "0123456789"

enum {
    MAX_EXPONENT = 1000
};

static const char *skip_spaces(const char *text) {
    return text + strspn(text, SPACES);
}

bool literal_bool(const char *text, bool *value) {
    static const char *const words[] = {"true", "false", "yes", "no", "on", "off", "1", "0"};
    text = skip_spaces(text);
    size_t length = strcspn(text, SPACES);
    if (!length || *skip_spaces(text + length) || (length == 1 && tolower(*text) == 'o'))
        return false;
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (strncasecmp(text, words[i], length) == 0) {
            *value = i % 2 == 0;
            return true;
        }
    }
    return false;
}

bool literal_decimal(Arena *arena, const char *text, Decimal *value) {
    text = skip_spaces(text);
    value->negative = *text == '-';
    text += *text == '-' || *text == '+';
    long whole = (long)strspn(text, DIGITS);
    const char *after = text + whole + (text[whole] == '.');
    long fraction = (long)strspn(after, DIGITS), exponent = 0;
    char *end = (char *)after + fraction;
    if (tolower(*end) == 'e' && end[1])
        exponent = strtol(end + 1, &end, 10);
    if (whole + fraction == 0 || *skip_spaces(end) || exponent > MAX_EXPONENT ||
        exponent < -MAX_EXPONENT)
        return false;
    long point = whole + exponent, before = point < 0 ? -point : 0;
    long length = before + (point > whole + fraction ? point : whole + fraction);
    char *digits = arena_alloc(arena, (size_t)length + 1);
    memset(digits, '0', (size_t)length);
    memcpy(digits + before, text, (size_t)whole);
    memcpy(digits + before + whole, after, (size_t)fraction);
    value->fraction = digits + before + point;
    value->whole = arena_strndup(arena, digits, (size_t)(before + point));
    value->whole += strspn(value->whole, "0");
    return true;
}

// ---- Intervals

typedef struct Duration {
    double months, days, microseconds;
} Duration;

// Adds `count` of a unit. As in PostgreSQL, a fraction of a month becomes days, and a fraction of a
// day becomes time. Returns false for an unknown unit.
static bool add_units(Duration *duration, double count, const char *unit) {
    static const struct {
        const char *names;
        Duration each;
    } units[] = {
        {"y yr yrs year years", {12, 0, 0}},
        {"mon mons month months", {1, 0, 0}},
        {"w week weeks", {0, 7, 0}},
        {"d day days", {0, 1, 0}},
        {"h hr hrs hour hours", {0, 0, 3600e6}},
        {"m min mins minute minutes", {0, 0, 60e6}},
        {"s sec secs second seconds", {0, 0, 1e6}},
        {"ms millisecond milliseconds", {0, 0, 1e3}},
        {"us microsecond microseconds", {0, 0, 1}},
    };
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        if (!text_among(unit, units[i].names))
            continue;
        double months = count * units[i].each.months;
        double days = count * units[i].each.days + (months - trunc(months)) * 30;
        duration->months += trunc(months);
        duration->days += trunc(days);
        duration->microseconds +=
            count * units[i].each.microseconds + (days - trunc(days)) * 86400e6;
        return true;
    }
    return false;
}

// Adds a time such as 04:05:06, where `text` is at the first colon. Returns the end of the time.
static const char *add_clock(Duration *duration, double hours, const char *text) {
    char *end;
    double seconds = fabs(hours) * 3600 + (double)strtol(text + 1, &end, 10) * 60;
    if (*end == ':')
        seconds += strtod(end + 1, &end);
    duration->microseconds += copysign(seconds, hours) * 1e6;
    return end;
}

bool literal_interval(const char *text, const char *unit, Interval *value) {
    Duration duration = {0};
    do {
        char *end, word[16] = "";
        double count = strtod(text, &end);
        if (end == text)
            return false;
        if (*end == ':') {
            text = skip_spaces(add_clock(&duration, count, end));
            continue;
        }
        text = skip_spaces(end);
        for (size_t i = 0; i + 1 < sizeof word && isalpha((unsigned char)*text); i++)
            word[i] = (char)tolower(*text++);
        if (!add_units(&duration, count, *word ? word : unit))
            return false;
        text = skip_spaces(text + (*text == ','));
    } while (*text);
    if (!(fabs(duration.months) < INT32_MAX && fabs(duration.days) < INT32_MAX &&
          fabs(duration.microseconds) < 9e18))
        return false;
    *value = (Interval){(int32_t)duration.months, (int32_t)duration.days,
                        llround(duration.microseconds)};
    return true;
}

// ---- Bytes

static int hex_pair(const char *text) {
    if (!isxdigit((unsigned char)text[0]) || !isxdigit((unsigned char)text[1]))
        return -1;
    return (int)strtol((char[]){text[0], text[1], '\0'}, NULL, 16);
}

bool literal_bytes(const char *text, Buf *bytes) {
    if (text_starts_with(text, "\\x")) {
        for (text += 2; hex_pair(text) >= 0; text = skip_spaces(text + 2))
            buf_add_char(bytes, (char)hex_pair(text));
        return !*text;
    }
    for (; *text; text++) {
        if (*text != '\\' || *++text == '\\') {
            buf_add_char(bytes, *text);
        } else if (strspn(text, "01234567") >= 3 && *text < '4') {
            buf_add_char(bytes, (char)((text[0] & 7) << 6 | (text[1] & 7) << 3 | (text[2] & 7)));
            text += 2;
        } else {
            return false;
        }
    }
    return true;
}

bool literal_uuid(const char *text, uint8_t bytes[16]) {
    bool braces = *text == '{';
    text += braces;
    for (int i = 0; i < 16; i++, text += 2) {
        text += i && *text == '-';
        if (hex_pair(text) < 0)
            return false;
        bytes[i] = (uint8_t)hex_pair(text);
    }
    return text_equal(text, braces ? "}" : "");
}

void literal_add_uuid(Buf *out, const uint8_t bytes[16]) {
    for (int i = 0; i < 16; i++)
        buf_printf(out, i == 4 || i == 6 || i == 8 || i == 10 ? "-%02x" : "%02x", bytes[i]);
}

// ---- Arrays

// Returns the end of the element, or NULL.
static const char *read_element(Arena *arena, const char *text, Vec *elements) {
    bool quoted = *text == '"';
    Buf element = {0};
    for (text += quoted; *text && !strchr(quoted ? "\"" : ",{}\"", *text); text++) {
        text += *text == '\\' && text[1];
        buf_add_char(&element, *text);
    }
    while (!quoted && element.length && strchr(SPACES, element.data[element.length - 1]))
        buf_resize(&element, element.length - 1);
    const char *value = buf_finish(&element, arena);
    vec_push(arena, elements, !quoted && strcasecmp(value, "NULL") == 0 ? NULL : value);
    return *text && (quoted || *value) ? skip_spaces(text + quoted) : NULL;
}

bool literal_array(Arena *arena, const char *text, Vec *elements) {
    text = skip_spaces(text);
    if (*text != '{')
        return false;
    if (*skip_spaces(text + 1) == '}')
        text = skip_spaces(text + 1);
    while (text && (*text == ',' || (*text == '{' && !elements->count)))
        text = read_element(arena, skip_spaces(text + 1), elements);
    return text && *text == '}' && !*skip_spaces(text + 1);
}

void literal_add_element(Buf *out, const char *text) {
    if (!text || (*text && !strpbrk(text, SPACES "{},\"\\") && strcasecmp(text, "NULL") != 0)) {
        buf_add_text(out, text ? text : "NULL");
        return;
    }
    buf_add_char(out, '"');
    for (; *text; text++) {
        buf_add_text(out, *text == '"' || *text == '\\' ? "\\" : "");
        buf_add_char(out, *text);
    }
    buf_add_char(out, '"');
}
