// What the files of reach.h share: the walk (reach.c), relations (reach_relation.c), and functions,
// operators, casts and types (reach_code.c).
#pragma once

#include "rewriter/guard/follow/findings.h"
#include "rewriter/guard/resolve/lookup.h"

// How the SQL in hand was reached.
typedef struct Route {
    const Inspection *inspection;
    const char *through;     // the nearest object on the way, as "view x"; NULL in the statement
    const char *opaque_in;   // an object on the way inside which no policy can be enforced, or NULL
    const char *bare_schema; // what a bare name means here; NULL if it may be in any schema
    const char *written;     // the view through which its relations are written, or NULL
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
    bool coerces; // it may convert a value to a type that it handles, without naming that type
    bool coerces_to_any; // or to any type at all
    Map seen;            // see follower_first_visit()
    Map read_schemas;    // for the relations that the statement reads: the schema to pin, or ""
    Vec conditional;     // of Conditional
} Follower;

// Code that runs only if the statement handles a value of one of these types.
typedef struct Conditional {
    const Routine *routine;
    Vec types;
} Conditional;

// Whether this is the first visit to an object for this purpose.
bool follower_first_visit(Follower *follower, const void *object, int purpose);
bool follower_has_visited(const Follower *follower, const void *object, int purpose);
// A scratch copy, to learn what would follow from a name without its following.
Follower *follower_dry_run(const Follower *follower);
bool follower_is_harmless(const Follower *dry_run);
void follower_qualify(Follower *follower, const Reference *reference, const char *schema);
// The route into a named object, such as ("view", schema, name).
Route follower_enter(Follower *follower, const Route *route, const char *noun, const char *schema,
                     const char *name);
void follower_refuse(Follower *follower, const Route *route, const char *hint, const char *format,
                     ...) __attribute__((format(printf, 4, 5)));
// For a name that the catalog lacks.
void follower_note_unknown(Follower *follower, const Route *route, const Reference *reference);

// Unless the client and the server both use UTF8, only ASCII names can be compared with the
// catalog's.
bool follower_has_ascii_name(const Reference *reference);
void follower_refuse_encoding(Follower *follower, const Route *route, const Reference *reference);
