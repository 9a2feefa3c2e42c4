#include "rewriter/enforce/common/digest.h"

#include "base/text.h"

#include <stdlib.h>
#include <string.h>

#define DIGITS "0123456789"
#define HEXADECIMAL DIGITS "abcdef"

enum {
    MOST_DIGITS = 15,
    HASH_LENGTH = 64,
    MOST_PARTS = 64,
};

// Reads a '-' and a run of these characters. Returns the run's length, or 0 if there is none.
static size_t read_field(const char **at, const char *characters) {
    size_t length = **at == '-' ? strspn(*at + 1, characters) : 0;
    *at += length ? length + 1 : 0;
    return length;
}

void digest_read(Arena *arena, const char *text, const char *policy, Stop *stop) {
    if (!text_starts_with(text, DIGEST_START))
        return;
    const char *start = text + strlen(DIGEST_START), *at = start;
    long long rows = 0;
    bool named = false;
    for (int parts = 0; *at == '-'; parts++) {
        const char *count = at + 1;
        size_t digits = read_field(&at, DIGITS);
        if (parts == MOST_PARTS || digits == 0 || digits > MOST_DIGITS)
            return;
        rows += strtoll(count, NULL, 10);
        size_t length = read_field(&at, HEXADECIMAL);
        named = length == strlen(policy) && strncmp(at - length, policy, length) == 0;
        if (read_field(&at, HEXADECIMAL) != HASH_LENGTH)
            return;
    }
    if (!named)
        return;
    stop->rows = rows;
    stop->digest = arena_strndup(arena, start, (size_t)(at - start));
}
