// Conditions on the type of a value that the client computes: a column of _OUTPUT_, or a member of
// a UDF's object. Only the backend knows that type, so the constraint asks pg_typeof().
#pragma once

#include "policy/session/dependence.h"

// Types that read the same settings.
typedef struct TypeGroup {
    const char *example; // the name of one of them
    const char *oids;    // of all, with their arrays and ranges, as the items of an array literal
} TypeGroup;

extern const TypeGroup TYPED_GROUPS[];
extern const int TYPED_GROUP_COUNT;
// Two of those: the timestamps with a zone, and the dates and timestamps without one.
extern const TypeGroup *const TYPED_ZONED, *const TYPED_LOCAL;

// The OIDs of common types that are sure to hold no float.
#define TYPED_WITHOUT_FLOATS                                                                     \
    "16,17,19,20,21,23,25,114,1005,1007,1009,1015,1016,1042,1043,1082,1083,1114,1184,1186,1231," \
    "1700,2950,3802"

// Returns SQL that is true if `value`, which is SQL too, has one of these types or a domain over
// one.
const char *typed_is(Arena *arena, const char *value, const char *oids);
// Returns SQL that is true unless `value` has a built-in type that is in a group or reads nothing.
const char *typed_is_other(Arena *arena, const char *value);
// The same, but also false for enums, extensions' base types, composite types of plain fields, and
// their arrays. What is left may hold a value of any type.
const char *typed_is_compound(Analyser *analyser, const char *value);
