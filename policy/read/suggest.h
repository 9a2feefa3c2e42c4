// Finds the valid name that is most like a wrong one, for a "Did you mean" hint. Start with only
// `wrong` set, offer each valid name, and then take the hint.
#pragma once

#include "base/error.h"

typedef struct Suggestion {
    const char *wrong;
    const char *prefix, *name; // the best so far
    int distance;
} Suggestion;

// `prefix` is a schema or an alias that is shown before the name, or NULL.
void suggest_offer(Suggestion *suggestion, const char *prefix, const char *name);
// Gives the error its hint, if a name was near enough. Returns false.
bool suggest_hint(const Suggestion *suggestion, Error *error);
