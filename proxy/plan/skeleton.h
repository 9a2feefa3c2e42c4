// The skeleton of a statement: its text with the numbers and plain strings taken out. Texts of one
// skeleton are lexed by PostgreSQL into the same tokens, but for the values of those literals. The
// first comments count as literals too, since a tracer gives each statement another.
//
//     SELECT * FROM t WHERE id = 42 AND name = 'x' /*traceparent='00-4bf9'*/
//     SELECT * FROM t WHERE id = <integer> AND name = <string> <comment>
//
// This lexer knows only the common tokens. At anything else it stops, and the rest of the text is
// part of the skeleton as it stands.
#pragma once

#include "base/buf.h"

#include <stdbool.h>
#include <stdint.h>

typedef struct SkeletonLiteral {
    uint32_t offset, length;
    char class; // literals of one class may stand in for each other
} SkeletonLiteral;

// A comment's class is its first character, plus one if it is not ASCII.
static inline bool skeleton_is_comment(const SkeletonLiteral *literal) {
    return literal->class < 'a';
}

// A zeroed Skeleton is empty. It keeps its memory from one text to the next.
typedef struct Skeleton {
    SkeletonLiteral *literals;
    int count, capacity;
} Skeleton;

// The end of the token or single character at `at`, or NULL where the lexer stops. If that is a
// number or a string that may be swapped, it sets `class`.
const char *skeleton_next(const char *at, char *class);
// `sql` ends with a NUL.
void skeleton_scan(Skeleton *skeleton, const char *sql);
// Adds the text to `key`, with a NUL and the literal's class in place of each literal. No SQL holds
// a NUL, so no other text gives the same key. Literals for which `fixed` is true stay as they are.
// `fixed` may be NULL.
void skeleton_key(const Skeleton *skeleton, const char *sql, size_t length, const bool *fixed,
                  Buf *key);
// The index of the literal that starts at this offset, or -1.
int skeleton_find(const Skeleton *skeleton, size_t offset);
void skeleton_free(Skeleton *skeleton);
