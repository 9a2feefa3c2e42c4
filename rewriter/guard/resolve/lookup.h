// Resolves names as the backend will when a statement of one message runs: from the catalog, the
// session's facts, and what the statements before it in the message do.
#pragma once

#include "rewriter/guard/inspect/inspection.h"
#include "rewriter/guard/protection/protection.h"

typedef struct Lookup {
    Arena *arena;
    const Guard *guard;
    const SessionFacts *facts;
    const char *client_user;
    bool needs_facts; // a question could not be answered without a probe
    bool used_facts;

    // What earlier statements of the message did:
    const Vec *path;  // they set this search path,
    bool path_lost;   // or one that cannot be told;
    Map changed;      // they changed relations of these names;
    bool wants_facts; // with the facts, more would be known of those
} Lookup;

// Whether the session has created or changed something of this name; and whether it, or the
// message, has.
bool lookup_session_owns(const Lookup *lookup, const char *name);
bool lookup_is_own(const Lookup *lookup, const char *name);

// The session's own catalog. NULL, with an error, if it is not known.
const Catalog *lookup_probed(Lookup *lookup, const char *name, Error *error);

// The schemas to search for `name`, of text. NULL, with an error, if they are not known.
const Vec *lookup_path(Lookup *lookup, const char *name, Error *error);
// The same, but the usual search path stands in for one that cannot be known.
Vec lookup_likely_path(Lookup *lookup, const char *name, Error *error);
// Where a new relation with a bare name goes. NULL, with an error, if that is not known.
const char *lookup_creation_schema(Lookup *lookup, const char *name, Error *error);

// NULL if there is none; with an error if that cannot be told. `schema` may be NULL.
const Relation *lookup_relation(Lookup *lookup, const char *schema, const char *name, Error *error);

// Moves on to the next statement of the message.
void lookup_advance(Lookup *lookup, const Inspection *inspection);
