// Recognises the characters that look like others, or like nothing. Word processors, spreadsheets
// and web pages leave them in the files that people save. All text here is valid UTF-8 that a NUL
// follows.
#pragma once

#include "base/arena.h"

#include <stdbool.h>

typedef enum UnicodeKind {
    UNICODE_PLAIN = 0,
    UNICODE_BLANK = 1 << 0,     // the ASCII space, tab and line ends
    UNICODE_SPACE = 1 << 1,     // any other space, such as the no-break one
    UNICODE_LINE = 1 << 2,      // some editors break the line here, and some do not
    UNICODE_INVISIBLE = 1 << 3, // has no width, or is a control character
    UNICODE_JOINER = 1 << 4,    // has no width, but is part of the spelling in some scripts
    UNICODE_QUOTE = 1 << 5,     // a curly quote or apostrophe
    UNICODE_LOOKALIKE = 1 << 6, // a typographic dash, or the full-width form of an ASCII letter
    UNICODE_ACCENT = 1 << 7,    // combines with the letter before it
    UNICODE_UNSEEN =
        UNICODE_BLANK | UNICODE_SPACE | UNICODE_LINE | UNICODE_INVISIBLE | UNICODE_JOINER,
} UnicodeKind;

UnicodeKind unicode_kind(const char *at);
// The character after the one at `at`.
const char *unicode_next(const char *at);
// Names a character for a message, as in "U+00A0 (a special space)".
const char *unicode_name(Arena *arena, const char *at);
// The first character of one of these kinds, or NULL. A joiner beside a character that is not ASCII
// is passed over, and any other counts as invisible.
const char *unicode_find(const char *start, const char *end, unsigned kinds);
// The first character that is of none of these kinds, or `end`.
const char *unicode_skip(const char *start, const char *end, unsigned kinds);
// Where the text ends without the characters of these kinds at its end.
const char *unicode_trim_end(const char *start, const char *end, unsigned kinds);
// A character that may be shown as the end of this line, though text follows it. NULL if none.
const char *unicode_false_line_end(const char *start, const char *end);
// A character that changes the direction of writing, and is not undone before `end`. It changes how
// the text after `end` is shown. NULL if none.
const char *unicode_open_direction(const char *start, const char *end);
// A copy in which each letter and the accents after it are one character, where there is one.
const char *unicode_compose(Arena *arena, const char *text);
// A copy that is safe to show to a person. Each character that cannot be seen, or that would move
// or hide others, becomes its number, as in "<U+202E>". So do line ends and tabs, unless
// `keep_lines`. This one takes any bytes: one that is not UTF-8 becomes "<FF>".
const char *unicode_reveal(Arena *arena, const char *text, bool keep_lines);
