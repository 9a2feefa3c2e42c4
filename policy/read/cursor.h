// A place in the tokens of one policy, and the steps that the parsers of its clauses share.
#pragma once

#include "policy/read/token.h"

// The words that start a clause, and so are no alias unless AS stands before them.
#define CURSOR_CLAUSES "source sources sink dimension dimensions constraint on"

typedef struct Cursor {
    Arena *arena;
    Tokens tokens;
    int at;
    Error *error;
} Cursor;

// Returns the next token, or the one that is `ahead` places after it.
static inline const Token *cursor_peek(const Cursor *cursor, int ahead) {
    return token_at(cursor->tokens, cursor->at + ahead);
}

// Moves on if the next token is one of these words or symbols.
static inline bool cursor_accept(Cursor *cursor, const char *texts) {
    bool found = token_among(cursor_peek(cursor, 0), texts);
    cursor->at += found;
    return found;
}

// The same for one symbol, but anything else is an error.
bool cursor_expect(Cursor *cursor, const char *symbol);
// Whether that token is a name, or a hole, which counts as one.
bool cursor_sees_name(const Cursor *cursor, int ahead);
// Reads a name. A hole reads as it was written. `what` is for the error "expected WHAT".
bool cursor_word(Cursor *cursor, const char *what, const char **word);
