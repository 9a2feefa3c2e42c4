#include "proxy/plan/skeleton.h"

#include "base/quota.h"
#include "base/text.h"

#include <string.h>

enum {
    MOST_COMMENTS = 16 // later ones stay in the skeleton
};

// Each function below takes the start of a token. It returns its end, or NULL to stop the scan,
// and sets `class` if the token is a literal that may be swapped.

static bool is_digit(char c) {
    return c >= '0' && c <= '9';
}

static bool is_letter(char c) {
    return ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || c == '_' || (c & 0x80);
}

static const char *skip_digits(const char *at) {
    while (is_digit(*at))
        at++;
    return at;
}

// Scans a word. The scan stops at E'', B'', X'', N'' and U&'', which have quoting rules of their
// own.
static const char *scan_word(const char *at) {
    while ((*at >= 'a' && *at <= 'z') || is_letter(*at) || is_digit(*at) || *at == '$')
        at++;
    return *at == '\'' || (*at == '&' && (at[1] == '\'' || at[1] == '"')) ? NULL : at;
}

// The class of an integer is its type, which follows from its size: int4, int8 or numeric. It has
// none, and so stays in the skeleton, if it has leading zeros or changes its type when negated.
static char integer_class(const char *digits, size_t length) {
    if (digits[0] == '0' && length > 1)
        return 0;
    int to_int4 = length == 10 ? memcmp(digits, "2147483648", 10) : (int)(length > 10) * 2 - 1;
    int to_int8 =
        length == 19 ? memcmp(digits, "9223372036854775808", 19) : (int)(length > 19) * 2 - 1;
    return (char)(!to_int4 || !to_int8 ? 0 : to_int4 < 0 ? 'i' : to_int8 < 0 ? 'l' : 'n');
}

static const char *scan_number(const char *start, char *class) {
    const char *whole = skip_digits(start), *at = whole;
    if (*at == '.')
        at = skip_digits(at + 1);
    if (*at == 'e' || *at == 'E') {
        const char *exponent = at + 1 + (at[1] == '+' || at[1] == '-');
        at = is_digit(*exponent) ? skip_digits(exponent) : at;
    }
    if (is_letter(*at) || *at == '.' || *at == '$' || *at == '\'')
        return NULL;
    *class = (char)(at == whole ? integer_class(start, (size_t)(at - start)) : 'n');
    return at;
}

static const char *scan_quoted(const char *at, char quote) {
    do {
        at = strchr(at + 1, quote);
    } while (at && *++at == quote);
    return at;
}

// Strings that are not ASCII have a class of their own, since the rewriter may treat them
// differently. One with a backslash or invalid UTF-8 has none, since the printer may not copy it as
// it is.
static char string_class(const char *at, const char *end) {
    char class = 's';
    for (size_t width; at < end; at += width) {
        width = *at & 0x80 ? text_utf8_width(at, (size_t)(end - at)) : 1;
        if (!width || *at == '\\')
            return 0;
        if (width > 1)
            class = 'u';
    }
    return class;
}

static bool starts_line_comment(const char *at) {
    return at[0] == '-' && at[1] == '-';
}

static const char *skip_blanks(const char *at) {
    while (*at == ' ' || (*at >= '\t' && *at <= '\r'))
        at++;
    return at;
}

// SQL joins two strings that have only a line break, and perhaps line comments, between them. So
// the scan stops where a quote follows a string.
static const char *scan_string(const char *start, char *class) {
    const char *end = scan_quoted(start, '\'');
    if (!end)
        return NULL;
    const char *next = skip_blanks(end);
    while (starts_line_comment(next))
        next = skip_blanks(next + strcspn(next, "\n\r"));
    if (*next == '\'')
        return NULL;
    *class = string_class(start, end);
    return end;
}

static const char *scan_comment(const char *at) {
    int depth = 0;
    do {
        if (!*at)
            return NULL;
        int step = (at[0] == '/' && at[1] == '*') - (at[0] == '*' && at[1] == '/');
        depth += step;
        at += step ? 2 : 1;
    } while (depth);
    return at;
}

// Scans a parameter such as $1. Any other dollar sign may start a quoted string, and stops the
// scan.
static const char *scan_parameter(const char *start) {
    const char *end = skip_digits(start + 1);
    return end == start + 1 || is_letter(*end) || *end == '.' ? NULL : end;
}

const char *skeleton_next(const char *at, char *class) {
    if (is_letter(*at))
        return scan_word(at);
    if (is_digit(*at))
        return scan_number(at, class);
    switch (*at) {
    case '\'':
        return scan_string(at, class);
    case '"':
        return scan_quoted(at, '"');
    case '$':
        return scan_parameter(at);
    case '.': // ".5" stays in the skeleton: "5." in its place could join the word before it
        return at[1] == '.' ? NULL : is_digit(at[1]) ? scan_number(at, &(char){0}) : at + 1;
    case '-':
        return at[1] == '-' ? at + strcspn(at, "\n\r") : at + 1;
    case '/':
        return at[1] == '*' ? scan_comment(at) : at + 1;
    default:
        return at + 1;
    }
}

// One with invalid UTF-8 has none, since that is an error.
static char comment_class(const char *start, const char *end) {
    bool is_ascii = true;
    for (size_t at = 0, width, length = (size_t)(end - start); at < length; at += width) {
        width = start[at] & 0x80 ? text_utf8_width(start + at, length - at) : 1;
        if (!width)
            return 0;
        is_ascii &= width == 1;
    }
    return (char)(*start + !is_ascii);
}

void skeleton_scan(Skeleton *skeleton, const char *sql) {
    skeleton->count = 0;
    int comments = 0;
    for (const char *at = sql, *end; at && *at; at = end) {
        char class = 0;
        end = *at == ' ' ? at + 1 : is_letter(*at) ? scan_word(at) : skeleton_next(at, &class);
        if ((*at == '/' || *at == '-') && end && end > at + 1 && comments++ < MOST_COMMENTS)
            class = comment_class(at, end);
        if (!class)
            continue;
        if (skeleton->count == skeleton->capacity) {
            skeleton->capacity = skeleton->capacity ? skeleton->capacity * 2 : 16;
            skeleton->literals = quota_resize(skeleton->literals,
                                              (size_t)skeleton->capacity * sizeof(SkeletonLiteral));
        }
        skeleton->literals[skeleton->count++] =
            (SkeletonLiteral){(uint32_t)(at - sql), (uint32_t)(end - at), class};
    }
}

void skeleton_key(const Skeleton *skeleton, const char *sql, size_t length, const bool *fixed,
                  Buf *key) {
    size_t at = 0;
    for (int i = 0; i < skeleton->count; i++) {
        const SkeletonLiteral *literal = &skeleton->literals[i];
        if (fixed && fixed[i])
            continue;
        buf_add(key, sql + at, literal->offset - at);
        buf_add(key, (char[]){'\0', literal->class}, 2);
        at = literal->offset + literal->length;
    }
    buf_add(key, sql + at, length - at);
}

int skeleton_find(const Skeleton *skeleton, size_t offset) {
    int low = 0, high = skeleton->count;
    while (low < high) {
        int middle = (low + high) / 2;
        if (skeleton->literals[middle].offset < offset)
            low = middle + 1;
        else
            high = middle;
    }
    return low < skeleton->count && skeleton->literals[low].offset == offset ? low : -1;
}

void skeleton_free(Skeleton *skeleton) {
    quota_free(skeleton->literals);
    *skeleton = (Skeleton){0};
}
