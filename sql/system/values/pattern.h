// PostgreSQL's regular expressions, and LIKE and SIMILAR TO by way of them.
//
// The matcher backtracks, so a pattern can take exponential time. It counts its steps and lives in
// an arena, so a quota (base/quota.h) ends it, which is not so for the C library's. Case is ignored
// for ASCII letters only, as in the C collation. Back references, look-behind and collating
// elements are refused.
#pragma once

#include "base/error.h"
#include "base/vec.h"

enum {
    PATTERN_MOST_GROUPS = 20
};

typedef struct Pattern Pattern;

// Where the whole match (0) and each group begin and end. They are NULL for a group with no match.
typedef struct Match {
    const char *start[PATTERN_MOST_GROUPS + 1], *end[PATTERN_MOST_GROUPS + 1];
    int groups;
} Match;

// Returns NULL on error.
const Pattern *pattern_compile(Arena *arena, const char *text, bool ignores_case, Error *error);
// Finds the first match in `text` that starts at `from` or later. If `match` is NULL, it only
// says whether there is one, which takes less work.
bool pattern_find(const Pattern *pattern, const char *text, const char *from, Match *match);

// The regular expression for a pattern of LIKE, or of SIMILAR TO. `escape` is a character, or "".
const char *pattern_from_sql(Arena *arena, const char *text, const char *escape, bool similar);
