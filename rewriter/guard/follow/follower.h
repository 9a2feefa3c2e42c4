// The state of following one statement's names, and the helpers that follow.c, relation.c and
// code.c share.
#pragma once

#include "rewriter/guard/follow/findings.h"
#include "rewriter/guard/resolve/lookup.h"

// The way from the client's statement to the SQL that is being followed, such as a view's query.
typedef struct Route {
    const Inspection *inspection;
    const char *through;     // the innermost object, as "view x"; NULL in the statement itself
    const char *opaque_in;   // an object on the way inside which no policy can be enforced, or NULL
    const char *bare_schema; // what a bare name means here; NULL if it may be in any schema
    const char *written;     // the view through which its relations are written, or NULL
    bool opened;             // it leads through a view that is open in its own right: see closed.h
    bool has_parameters;     // it is a function's body
    int depth;
} Route;

typedef struct Follower {
    Arena *arena; // freed after each statement
    const Guard *guard;
    Lookup *lookup;
    Findings *out;
    Error *error;
    bool defines; // the statement creates or alters something
    // The statement may convert a value to a type that it handles without naming that type, which
    // runs a domain's checks.
    bool coerces;
    bool coerces_to_any; // it may do so to any type at all
    bool writes_unseen;  // it writes a view, and it is not known where the rows go
    Map seen;            // see follower_first_visit()
    Map read_schemas;    // for each relation name already read: the schema to add, or ""
    Vec conditional;     // of Conditional
} Follower;

// An overload that can run only if the statement handles a value of one of these types. It is
// checked at the end, when all the types are known.
typedef struct Conditional {
    const Routine *routine;
    Vec types;
} Conditional;

// Records a visit to an object, and returns whether it is the first for this purpose. That ends
// cycles, and checks each object once.
bool follower_first_visit(Follower *follower, const void *object, int purpose);
bool follower_has_visited(const Follower *follower, const void *object, int purpose);
// Returns a fresh follower whose findings and error do not count for the statement. It shows what
// would happen if a name meant a certain object.
Follower *follower_dry_run(const Follower *follower);
// Whether a dry run met no refusal, no source and no sink.
bool follower_is_harmless(const Follower *dry_run);
// Requires that the name is sent with this schema.
void follower_qualify(Follower *follower, const Reference *reference, const char *schema);
// Returns the route into an object. `noun` says what it is, such as "view", for error messages.
Route follower_enter(Follower *follower, const Route *route, const char *noun, const char *schema,
                     const char *name);
// Refuses the statement. The error's detail names the object through which the route led.
void follower_refuse(Follower *follower, const Route *route, const char *hint, const char *format,
                     ...) __attribute__((format(printf, 4, 5)));
// Returns `policy "name"` for a refusal, or "a policy" if the login is not to be shown that one.
const char *follower_policy(const Follower *follower, const char *name);
// Notes that the catalog lacks a name, so that it is checked before the statement is decided.
void follower_note_unknown(Follower *follower, const Route *route, const Reference *reference);

// Unless the client and the server both use UTF8, only ASCII names can be compared with the
// catalog's.
bool follower_has_ascii_name(const Reference *reference);
void follower_refuse_encoding(Follower *follower, const Route *route, const Reference *reference);
