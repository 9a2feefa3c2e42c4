// The functions, operators and casts that may reach an engine, and how each engine spells them.
//
// A spelling is a template, in which
//     $1..$9  is an argument, and $* all of them
//     $n      is the name that was called, and $$ a dollar sign
//     $T      is the engine's name for the result's type
//     $z      is $2, but fails if that is zero
//     $e      is the ESCAPE clause for the pattern $2, if it may need one
//     [ ]     enclose an aggregate's or window function's arguments, and bring its clauses along
//     ?       at the start says that this is a condition, not a value
// NULL means that the engine cannot do it, and "" that it reads PostgreSQL's own spelling.
#pragma once

#include "sql/dialect/common/translation.h"

#define INTEGERS "int2 int4 int8"
#define FLOATS "float4 float8"
#define NUMBERS INTEGERS " numeric " FLOATS
#define STAMPS "timestamp timestamptz"
#define SCALARS "text bool " NUMBERS " bytea date time " STAMPS " interval uuid"

// In its binary collation SQL Server takes an emoji for two characters. In this one it does not.
#define TSQL_BY_CHARACTER " COLLATE Latin1_General_100_CS_AS_SC"

typedef enum SpellingKind {
    SPELLING_SCALAR,
    SPELLING_VOLATILE,
    SPELLING_SERIES, // in FROM only
    SPELLING_AGGREGATE,
    SPELLING_WINDOW,
} SpellingKind;

// One overload of some functions or operators. It has a template for each engine that needs a
// translation, in the order of DialectId.
typedef struct Spelling {
    const char *names;     // space-separated, as are the next two
    const char *generic;   // the types that T may stand for, or NULL
    const char *arguments; // their types; "..." repeats the last
    const char *result;    // "T[]" is an array, and "E" an element of the first argument
    // Umbra needs no template and comes last in DialectId, so its number counts the others.
    const char *templates[DIALECT_UMBRA];
    SpellingKind kind;
} Spelling;

// The table, which ends with a row whose `names` is NULL.
extern const Spelling routines_table[];

// The overload that was chosen for a call.
typedef struct Overload {
    const Spelling *spelling;
    Vec arguments; // of text: the type that each argument must have
    const Type *result;
} Overload;

// Returns the name that the tables use for a type: "text" for any string, and "array" for any
// array. An untyped constant or parameter has the type NULL, which gives NULL.
const char *routines_type_name(const Type *type);

// Whether PostgreSQL converts `from` to `to` without an explicit cast.
bool routines_is_implicit(const char *from, const char *to);

// Chooses the overload that PostgreSQL would for these typed arguments. Returns false if none fits.
bool routines_resolve(Arena *arena, const char *name, Vec args, Overload *overload);

// Returns the template of a cast, or NULL if the engine cannot make it exactly. `from` is a result
// of routines_type_name().
const char *routines_cast(const Dialect *dialect, const char *from, const Type *to);

// Adds every function and operator in the table to a catalog that is being built.
void routines_add_to_catalog(Arena *arena, Catalog *catalog);
