// What the guard finds when it follows a statement's names through the catalog.
#pragma once

#include "rewriter/guard/inspect/inspection.h"

// A schema that must be written before a name, so that the backend finds the very object that the
// guard checked.
typedef struct Qualifier {
    const Reference *reference;
    const char *schema;
    bool applied; // the driver sets this once it has written the schema
} Qualifier;

typedef struct Findings {
    // A source that the statement reads, and a sink that it writes. With either, it is governed.
    const Relation *source, *sink;
    StepHistory history;
    // A marked relation that it reads, or a counted one that it writes. It is not rewritten for
    // that, but has the limits of a governed statement.
    const Relation *tracked;
    const Relation *counted_under_view; // one under a view that it writes
    bool writes_through;                // it creates a view that must be made read-only
    bool redacted;           // its errors could show a source's values, even if it is not governed
    const char *side_effect; // names a function that it calls which could carry a value away
    bool advances_sequence;
    bool reads_own_text; // it calls current_query()
    bool names_sequence; // whether it is allowed depends on a string that names a sequence
    bool stale;          // only a check of the whole catalog can tell whether the result holds
    bool sets;           // it changes a setting
    unsigned effects;    // of SessionEffect
    Vec qualifiers;      // of Qualifier
} Findings;
