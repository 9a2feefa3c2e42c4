// Classifies the functions that come with PostgreSQL by what they can do. One that is in no list is
// refused. To allow a harmless one, add its name to builtin_plain.c.
#pragma once

#include "base/map.h"
#include "sql/catalog/catalog.h"

typedef enum BuiltinClass {
    BUILTIN_UNKNOWN,
    // It computes from its arguments, or describes the schema or the session.
    BUILTIN_PLAIN,
    BUILTIN_SEQUENCE,    // nextval
    BUILTIN_SIDE_EFFECT, // it leaves something behind that a later statement can read
    BUILTIN_READS,       // it runs SQL, or reads files, pages, changes or whole tables
    BUILTIN_ADMINISTERS, // it changes the server or another session
} BuiltinClass;

// Builds the index of all the lists, which builtin_class() needs.
Map builtin_index(Arena *arena);
BuiltinClass builtin_class(const Map *index, const Routine *routine);
// Whether only the server itself can call it, because no SQL expression has the types that it takes
// or returns.
bool builtin_is_uncallable(const Routine *routine);

// The names of the plain functions: lines of space-separated names, ending with NULL.
extern const char *const BUILTIN_PLAIN_NAMES[];
