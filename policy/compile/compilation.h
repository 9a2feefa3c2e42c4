// The state that the passes share while one rule is compiled. check.h lists them in order.
#pragma once

#include "policy/compile/input.h"
#include "policy/compile/set.h"
#include "policy/read/render.h"

typedef struct Compilation {
    const CheckInput *input;
    PolicySet *set;
    Arena *arena;   // the set's
    Arena *scratch; // freed after each clause
    Analyser *analyser;
    Policy *policy;
    Vec rows;       // of Range: the policy's sources
    Vec dimensions; // of Range, made anew for each clause
    const Clause *clause;
    Rendering rendering;
    Error *error; // its position is an offset in the rendering's SQL
} Compilation;

// Sets an error at this position in the rendering. Returns false.
#define COMPILATION_FAIL(compilation, position, ...)                \
    (error_set((compilation)->error, SQLSTATE_CONFIG, __VA_ARGS__), \
     error_at((compilation)->error, position))

// What a constraint calls one of its ranges.
static inline const char *compilation_range_name(const Range *range) {
    return range->alias || !range->relation ? range->alias : range->relation->name;
}
