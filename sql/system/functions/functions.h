// The functions, aggregates and operators that a statement on the catalog may use. None of them
// does I/O or reads a table of the engine's.
#pragma once

#include "base/error.h"
#include "base/map.h"
#include "sql/system/contents/contents.h"

// What a running statement can see.
typedef struct Context {
    Arena *arena;
    const Contents *contents;
    const Map *settings; // the session's, by lower-case name; NULL if there is no session
    Map patterns;        // the regular expressions that were compiled so far
    Error *error;
} Context;

typedef struct Call {
    Context *context;
    const char *name;
    // For an aggregate, each argument is a list, with a value for each row.
    const Value *args;
    const TypeId *types;
    int count;
    TypeId result;
} Call;

typedef enum BuiltinFlag {
    BUILTIN_TAKES_NULL = 1 << 0, // else it is NULL if an argument is, or an aggregate skips the row
    BUILTIN_AGGREGATE = 1 << 1,
    BUILTIN_SET = 1 << 2, // it returns a list, of which each item is a row
} BuiltinFlag;

// The overloads that one piece of code serves.
typedef struct Builtin {
    const char *names; // space-separated, as are the arguments
    // Types as types_named() takes them. "any" is any type. "T" is one type throughout, and "T[]"
    // an array of it. "N" is one type of number throughout. A "?" marks where the optional
    // arguments begin, and a last "..." repeats the argument before it.
    const char *arguments;
    // A type, or the fields of a record: "x:T n:int4".
    const char *result;
    Value (*run)(const Call *call);
    unsigned flags;
    const char *sql; // in place of `run`: an expression over $1, $2..., without subqueries
} Builtin;

// Each table ends with a row whose `names` is NULL.
extern const Builtin functions_of_aggregates[], functions_of_arrays[], functions_of_catalog[],
    functions_of_json[], functions_of_numbers[], functions_of_text[];

// Returns the row that follows `after` in any of the tables, or the first if that is NULL. Returns
// NULL at the end.
const Builtin *functions_next(const Builtin *after);

// Of Builtin: the overloads of this name.
Vec functions_named(Arena *arena, const char *name);

// The value of a setting, or NULL.
static inline const char *functions_setting(const Context *context, const char *name) {
    return context->settings ? map_get(context->settings, name) : NULL;
}

// Sets an error, and returns NULL.
#define FUNCTIONS_FAIL(context, ...) (error_set((context)->error, __VA_ARGS__), VALUE_NULL)
// Refuses what PostgreSQL would evaluate and this does not. Returns NULL.
Value functions_refuse(Context *context, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
