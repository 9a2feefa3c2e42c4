// What each function that comes with PostgreSQL can do. One that is in no list is not trusted.
#pragma once

#include "base/map.h"
#include "sql/catalog/catalog.h"

typedef enum BuiltinClass {
    BUILTIN_UNKNOWN,
    BUILTIN_PLAIN,
    BUILTIN_SEQUENCE,    // nextval
    BUILTIN_SIDE_EFFECT, // it leaves something behind that a later statement can read
    BUILTIN_READS,       // it runs SQL, or reads files, pages, changes or whole tables
    BUILTIN_ADMINISTERS, // it changes the server or another session
} BuiltinClass;

Map builtin_index(Arena *arena);
BuiltinClass builtin_class(const Map *index, const Routine *routine);
// Only the server itself can call it, since no SQL expression has the type that it needs.
bool builtin_is_uncallable(const Routine *routine);

// Lines of space-separated names, ending with NULL.
extern const char *const BUILTIN_PLAIN_NAMES[];
