// The one list of the errors and notices whose message quotes no value of a row, even when they
// arise while rows are read. A function can raise many others with a value in them: a cast to
// regclass says `relation "VALUE" does not exist`. So what is not listed is withheld.
#pragma once

#include "rewriter/wording.h"

typedef enum Valueless {
    VALUELESS_NO,
    VALUELESS_NAMES, // it may name objects, so it must be rebuilt with wording_rebuild()
    VALUELESS_FIXED, // it is, letter for letter, a text of the list
} Valueless;

Valueless valueless_find(const Wording *wording, const char *sqlstate, const char *message);
