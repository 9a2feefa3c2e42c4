// Finds the valid name that is nearest to a wrong one, for "Did you mean".
#pragma once

#include "base/error.h"

typedef struct Nearest {
    const char *wrong;
    const char *prefix, *name; // the best so far
    int distance;
} Nearest;

// `prefix` is a schema or an alias that is shown before the name, or NULL.
void nearest_offer(Nearest *nearest, const char *prefix, const char *name);
// Gives the error its hint, if a name was near enough. Returns false.
bool nearest_hint(const Nearest *nearest, Error *error);
