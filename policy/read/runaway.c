#include "policy/read/runaway.h"

#include "base/unicode.h"

#include <ctype.h>
#include <string.h>

// Where the text goes on, if it starts with one of these space-separated words. Else NULL.
static const char *past_keyword(const char *at, const char *end, const char *words) {
    for (size_t length; at && *words; words += length + (words[length] == ' ')) {
        length = strcspn(words, " ");
        if (at + length <= end && strncasecmp(at, words, length) == 0 &&
            !isalnum((unsigned char)at[length]))
            return unicode_skip(at + length, end, UNICODE_UNSEEN);
    }
    return NULL;
}

static bool has_clause_line(const char *start, const char *end) {
    for (const char *at = start; (at = memchr(at, '\n', (size_t)(end - at)));) {
        at = unicode_skip(at, end, UNICODE_UNSEEN);
        if (past_keyword(at, end, "policy source sources sink dimension dimensions constraint") ||
            past_keyword(past_keyword(at, end, "on"), end, "fail"))
            return true;
    }
    return false;
}

// Prose may start a line with "source" or "policy". So it takes a second sign: the words that every
// policy has, or a closing quote that looks like an opening one or an apostrophe.
bool runaway_quote(const char *start, const char *end) {
    if (!has_clause_line(start, end))
        return false;
    bool constraint = false, resolution = false;
    for (const char *at = start + 1; at < end; at++) {
        if (isalnum((unsigned char)at[-1]))
            continue;
        constraint |= past_keyword(at, end, "constraint") != NULL;
        resolution |= past_keyword(past_keyword(at, end, "on"), end, "fail") != NULL;
    }
    return (constraint && resolution) || isalnum((unsigned char)*end);
}
