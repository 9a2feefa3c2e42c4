// Splits SQL at the same quotes, comments and semicolons as PostgreSQL does, without allocating. It
// serves where raw.h's scanner cannot: on a text of any size, and on one that ends inside a quote.
// It reads strings as under standard_conforming_strings, and takes operators a character at a time.
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef enum LexemeKind {
    LEXEME_END,
    LEXEME_WORD,   // a keyword, a name without quotes, or digits
    LEXEME_NAME,   // in double quotes
    LEXEME_STRING, // in any quotes, with its prefix, and the pieces that go on after a line break
    LEXEME_PARAMETER, // $1
    LEXEME_SIGN,      // any other character
} LexemeKind;

typedef struct Lexeme {
    LexemeKind kind;
    const char *start, *end;
    bool unclosed; // the text ends before its closing quote
} Lexeme;

// The first lexeme from `at` on, after white space and comments. The text ends with a NUL.
Lexeme lexeme_at(const char *at);

static inline Lexeme lexeme_after(Lexeme lexeme) {
    return lexeme_at(lexeme.end);
}

static inline size_t lexeme_length(Lexeme lexeme) {
    return (size_t)(lexeme.end - lexeme.start);
}

// Whether it is this word or sign, in any case.
bool lexeme_is(Lexeme lexeme, const char *text);
