// Small functions that compare, search and measure strings.
#pragma once

#include "base/arena.h"

#include <stdbool.h>
#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

// Two NULLs are equal.
bool text_equal(const char *a, const char *b);
bool text_starts_with(const char *text, const char *prefix);
// Whether `word` is one of the space-separated `words`. NULL is not.
bool text_among(const char *word, const char *words);
bool text_is_ascii(const char *text, size_t length);
// The byte length of the UTF-8 character at `text`, or 0 if it is not well formed.
size_t text_utf8_width(const char *text, size_t length);
// The number of characters in `length` bytes of UTF-8.
size_t text_utf8_count(const char *text, size_t length);
// The number of bytes in the first `count` characters of `length` bytes of UTF-8.
size_t text_utf8_skip(const char *text, size_t length, size_t count);
// The edit distance, ignoring ASCII case, for "did you mean". Only the first 63 bytes count.
int text_distance(const char *a, const char *b);
// A copy with ASCII letters in lower case.
char *text_lower(Arena *arena, const char *text);
