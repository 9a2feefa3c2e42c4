// Finds the names in a function's body from its tokens alone, so that it works for PL/pgSQL too. If
// the body has an EXECUTE, its strings are read as code. A name that the code computes is missed.
#pragma once

#include "base/arena.h"
#include "base/vec.h"

#include <stdbool.h>

typedef struct Word {
    const char *text;   // a name, folded or unquoted, or a symbol
    const char *schema; // the name before its dot, or NULL
    bool is_called;     // a parenthesis follows
    bool is_read;       // it stands where a table would in FROM or USING
} Word;

// Returns the words (of Word) of `code`, without its literals and comments.
Vec words_of(Arena *arena, const char *code);
