// Compares strings, and validates and measures UTF-8.
#include "base/text.h"

#include "base/quota.h"

#include <ctype.h>
#include <string.h>

bool text_equal(const char *a, const char *b) {
    quota_spend(1);
    return a == b || (a && b && strcmp(a, b) == 0);
}

bool text_starts_with(const char *text, const char *prefix) {
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

bool text_among(const char *word, const char *words) {
    quota_spend(8);
    if (!word || !*word || strchr(word, ' '))
        return false;
    size_t length = strlen(word);
    for (const char *at = strstr(words, word); at; at = strstr(at + 1, word))
        if ((at == words || at[-1] == ' ') && (at[length] == ' ' || at[length] == '\0'))
            return true;
    return false;
}

size_t text_utf8_width(const char *text, size_t length) {
    const unsigned char *bytes = (const unsigned char *)text;
    if (length == 0)
        return 0;
    if (bytes[0] < 0x80)
        return 1;
    size_t width = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    if (bytes[0] < 0xc2 || bytes[0] > 0xf4 || width > length)
        return 0;
    unsigned code = bytes[0] & (0x7fU >> width);
    for (size_t i = 1; i < width; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    bool overlong = (width == 3 && code < 0x800) || (width == 4 && code < 0x10000);
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return overlong || surrogate || code > 0x10ffff ? 0 : width;
}

size_t text_utf8_skip(const char *text, size_t length, size_t count) {
    size_t at = 0;
    for (; at < length; at++)
        if (((unsigned char)text[at] & 0xc0) != 0x80 && count-- == 0)
            break;
    return at;
}

size_t text_utf8_count(const char *text, size_t length) {
    size_t count = 0;
    for (size_t i = 0; i < length; i++)
        count += ((unsigned char)text[i] & 0xc0) != 0x80;
    return count;
}

int text_distance(const char *a, const char *b) {
    enum {
        LONGEST = 63
    };
    int row[LONGEST + 1] = {0};
    int a_length = (int)strnlen(a, LONGEST), b_length = (int)strnlen(b, LONGEST);
    for (int j = 0; j <= b_length; j++)
        row[j] = j;
    for (int i = 1; i <= a_length; i++) {
        int diagonal = row[0];
        row[0] = i;
        for (int j = 1; j <= b_length; j++) {
            bool differ = tolower((unsigned char)a[i - 1]) != tolower((unsigned char)b[j - 1]);
            int best = (row[j] < row[j - 1] ? row[j] : row[j - 1]) + 1;
            best = diagonal + differ < best ? diagonal + differ : best;
            diagonal = row[j];
            row[j] = best;
        }
    }
    return row[b_length];
}

bool text_is_ascii(const char *text, size_t length) {
    for (size_t i = 0; i < length; i++)
        if ((unsigned char)text[i] >= 0x80)
            return false;
    return true;
}

char *text_lower(Arena *arena, const char *text) {
    char *lower = arena_strdup(arena, text);
    for (char *c = lower; *c; c++)
        if (*c >= 'A' && *c <= 'Z')
            *c = (char)(*c - 'A' + 'a');
    return lower;
}
