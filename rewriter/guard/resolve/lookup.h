// Works out which relation a name will mean when the backend runs a statement. That depends on the
// catalog, on the session's facts, and on the earlier statements of the same message. See
// docs/security.md, "How names resolve".
#pragma once

#include "rewriter/guard/inspect/inspection.h"
#include "rewriter/guard/protection/protection.h"
#include "rewriter/guard/session/doubts.h"

// One Lookup serves all the statements of a message.
typedef struct Lookup {
    Arena *arena;
    const Guard *guard;
    const SessionFacts *facts;
    const char *client_user;
    bool needs_facts; // a name could not be resolved without a probe
    bool used_facts;
    Doubts doubts;

    // What earlier statements of the message did:
    const Vec *path;  // the search path that they set, or NULL
    bool path_lost;   // they changed the path in a way that cannot be predicted
    Map changed;      // by name, what they did to relations
    bool wants_facts; // the session's facts would tell more about those relations
} Lookup;

// Whether the session has created or changed something of this name.
bool lookup_session_owns(const Lookup *lookup, const char *name);
// The same, but the earlier statements of the message count too.
bool lookup_is_own(const Lookup *lookup, const char *name);
// Whether an earlier statement of the message may have given this name to a relation, or taken it.
bool lookup_may_be_renamed(const Lookup *lookup, const char *name);

// Returns what the probe found, which has the search path. Without a probe it returns NULL and sets
// an error about `name`.
const Catalog *lookup_probed(Lookup *lookup, const char *name, Error *error);
// The same, but the result has the session's own relations too.
const Catalog *lookup_probed_own(Lookup *lookup, const char *name, Error *error);

// The schemas to search for `name`, of text. NULL, with an error, if they are not known.
const Vec *lookup_path(Lookup *lookup, const char *name, Error *error);
// The same, but if the path cannot be known, it returns the catalog's.
Vec lookup_likely_path(Lookup *lookup, const char *name, Error *error);
// Where a new relation with a bare name goes. NULL, with an error, if that is not known.
const char *lookup_creation_schema(Lookup *lookup, const char *name, Error *error);

// Returns the relation that the name means, or NULL if there is none. If that cannot be known, it
// also sets an error. `schema` may be NULL.
const Relation *lookup_relation(Lookup *lookup, const char *schema, const char *name, Error *error);

// Records the effects of a statement, before the next one of the message is checked.
void lookup_advance(Lookup *lookup, const Inspection *inspection);
