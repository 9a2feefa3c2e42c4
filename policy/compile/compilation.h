// The state that the passes share while one rule is compiled. check.h lists them in order.
#pragma once

#include "base/pool.h"
#include "policy/compile/input.h"
#include "policy/compile/set.h"
#include "policy/read/render.h"

typedef struct Compilation {
    const CheckInput *input;
    PolicySet *set;
    PolicyGroup *group; // the rule's, in the set
    Arena *arena;       // for trees; it is freed once the set has its own copies (sql/tree/keep.h)
    Arena *scratch;     // freed after each clause
    Analyser *analyser;
    Pool *pool;         // over the set's arena
    Map *declared_rows; // by a Declaration's address: the Range that all its rules have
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

// Marks a compiled expression and all its parts as a policy's own.
void compilation_mark(Expr *expr);
// Makes the conjuncts (of Expr) mean the same in every session, as session/condition.h describes.
// Where that is in doubt, it leaves a warning for this place in the file.
void compilation_check_session(Compilation *compilation, Vec *conjuncts, Location location);
// Finds a column that the policy lists. Returns NULL and an error that suggests the nearest name.
const Column *compilation_column(Compilation *compilation, const Relation *relation,
                                 const ListedColumn *listed);

// What a constraint calls one of its ranges.
static inline const char *compilation_range_name(const Range *range) {
    return range->alias || !range->relation ? range->alias : range->relation->name;
}
