// Sorts values into classes by the settings that their conversions read. An expression gets the set
// of all the classes that it may have, so a type that cannot be inferred only makes the set bigger.
#pragma once

#include "sql/tree/tree.h"

typedef enum ValueClass {
    CLASS_PLAIN = 1 << 0, // no setting changes how it is read or printed
    CLASS_TEXT = 1 << 1,
    CLASS_DATE = 1 << 2,
    CLASS_TIMESTAMP = 1 << 3,
    CLASS_TIMESTAMPTZ = 1 << 4,
    CLASS_TIME = 1 << 5,
    CLASS_TIMETZ = 1 << 6,
    CLASS_INTERVAL = 1 << 7,
    CLASS_FLOAT = 1 << 8, // also the geometric types
    CLASS_BYTEA = 1 << 9,
    CLASS_MONEY = 1 << 10,
    CLASS_OBJECT = 1 << 11, // regclass and its like
    CLASS_XML = 1 << 12,
    CLASS_ANY = (1 << 13) - 1,
    CLASS_CONTAINER = 1 << 13, // an array, a range or a row of the other classes in the set
    CLASS_OUTPUT = 1 << 14,    // a column of _OUTPUT_, whose type the client chooses

    CLASS_LOCAL = CLASS_DATE | CLASS_TIMESTAMP | CLASS_TIME,
    CLASS_ZONED = CLASS_TIMESTAMPTZ | CLASS_TIMETZ,
} ValueClass;

// These return a set of ValueClass. That of NULL or of an untyped string is empty.
unsigned value_class_of_type(const Catalog *catalog, const Type *type);
unsigned value_class_of(Arena *scratch, const Catalog *catalog, const Expr *expr);
// Whether the overload could be chosen for the call, as far as the classes tell.
bool value_class_fits(Arena *scratch, const Catalog *catalog, const Routine *routine,
                      const Expr *call);
