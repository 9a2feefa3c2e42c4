#pragma once

#include "rewriter/guard/inspect/inspection.h"

// A schema to put before a bare name.
typedef struct Qualifier {
    const Reference *reference;
    const char *schema;
    bool applied; // for whoever applies it
} Qualifier;

typedef struct Findings {
    const Relation *source, *sink; // one that it reads, and one that it writes: it is governed
    bool writes_through;           // it creates a view through which a write would not be harmless
    bool redacted;                 // an error could show a source's values all the same
    const char *side_effect;       // a function that it calls, which could carry a value away
    bool advances_sequence;
    bool stale;       // the catalog lacks a name, so a newer one might judge otherwise
    bool sets;        // it changes a setting
    unsigned effects; // of SessionEffect
    Vec qualifiers;   // of Qualifier
} Findings;
