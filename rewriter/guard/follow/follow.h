// Follows the names of a screened statement through the catalog, into views, defaults, functions,
// operators and casts. It refuses what cannot be enforced, and tells whether the rest is governed.
//
// Safety never rests on the search path. A bare name goes out as it is only if all that it could
// mean is harmless; else it gets a Pin.
#pragma once

#include "rewriter/guard/resolve/lookup.h"

// A schema to put before a bare name.
typedef struct Pin {
    const Mention *mention;
    const char *schema;
    bool applied; // for whoever applies it
} Pin;

typedef struct Reached {
    const Relation *source, *sink; // one that it reads, and one that it writes: it is governed
    bool writes_through;           // it creates a view through which a write would not be harmless
    bool redacted;                 // an error could show a source's values all the same
    const char *side_effect;       // a function that it calls, which could carry a value away
    bool advances_sequence;
    bool stale;       // the catalog lacks a name, so a newer one might judge otherwise
    bool sets;        // it changes a setting
    unsigned effects; // of SessionEffect
    Vec pins;         // of Pin
} Reached;

bool reach_statement(Lookup *lookup, const Screened *screened, Reached *reached, Error *error);

// For Rewriter.unseen_operators.
Vec reach_unseen_operators(Arena *arena, const Rewriter *rewriter);
