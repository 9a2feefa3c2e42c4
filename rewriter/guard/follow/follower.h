// What the files of reach.h share: the walk (reach.c), relations (reach_relation.c), and functions,
// operators, casts and types (reach_code.c).
#pragma once

#include "rewriter/guard/follow/follow.h"

// How the SQL in hand was reached.
typedef struct Route {
    const Screened *screened;
    const char *through;     // the nearest object on the way, as "view x"; NULL in the statement
    const char *hidden_in;   // an object on the way inside which no policy can be enforced, or NULL
    const char *bare_schema; // what a bare name means here; NULL if it may be in any schema
    const char *written;     // the view through which its relations are written, or NULL
    bool has_parameters;     // it is a function's body
    int depth;
} Route;

typedef struct Reach {
    Arena *arena; // freed after each statement
    const Rewriter *rewriter;
    Lookup *lookup;
    Reached *out;
    Error *error;
    bool defines; // the statement creates or alters something
    bool coerces; // it may convert a value to a type that it handles, without naming that type
    bool coerces_to_any; // or to any type at all
    Map seen;            // see reach_first()
    Map verdicts;        // for the relations that the statement reads: the schema to pin, or ""
    Vec dormant;         // of Dormant
} Reach;

// Code that runs only if the statement handles a value of one of these types.
typedef struct Dormant {
    const Routine *routine;
    Vec types;
} Dormant;

// Whether this is the first visit to an object for this purpose.
bool reach_first(Reach *reach, const void *object, int purpose);
bool reach_has_seen(const Reach *reach, const void *object, int purpose);
// A scratch copy, to learn what would follow from a name without its following.
Reach *reach_trial(const Reach *reach);
bool reach_is_harmless(const Reach *trial);
void reach_pin(Reach *reach, const Mention *mention, const char *schema);
// The route into a named object, such as ("view", schema, name).
Route reach_into(Reach *reach, const Route *route, const char *noun, const char *schema,
                 const char *name);
void reach_sql(Reach *reach, const Route *route, const char *sql);
void reach_expression(Reach *reach, const Route *route, const char *sql);
void reach_refuse(Reach *reach, const Route *route, const char *hint, const char *format, ...)
    __attribute__((format(printf, 4, 5)));
// For a name that the catalog lacks.
void reach_unknown(Reach *reach, const Route *route, const Mention *mention);

void reach_relation_mention(Reach *reach, const Route *route, const Mention *mention);
void reach_dropped_schema(Reach *reach, const Route *route, const char *schema);

void reach_call(Reach *reach, const Route *route, const Mention *mention);
void reach_operator(Reach *reach, const Route *route, const Mention *mention);
void reach_type_mention(Reach *reach, const Route *route, const Mention *mention);
// The statement handles values of this type; if `made`, it converts something to it.
void reach_type(Reach *reach, const Route *route, const Type *type, bool made);
// Call last: the casts and overloads that the types in use bring into play.
void reach_by_types(Reach *reach, const Route *route);
