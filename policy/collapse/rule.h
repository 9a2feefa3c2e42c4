// What is left of a library's instances after collapsing, and what a library holds.
#pragma once

#include "policy/read/shape.h"

// A constraint with its values. Each literal has one, except that the literal in `x <> literal` may
// have several, which all are excluded.
typedef struct Clause {
    Vec *literals; // of Value; one list for each literal of the shape's constraint
} Clause;

// It becomes one Policy, whose constraint is the AND of the clauses.
typedef struct Rule {
    const Shape *shape;
    const Origin *origin; // the first of those that it stands for
    int udf_order;        // among the rules that have a UDF
    const char *name, *description;
    Vec clauses; // of Clause
} Rule;

typedef struct Rules {
    Arena *arena;   // keeps the rules
    Vec all;        // of Rule; in a library, in the order of loading
    size_t clauses; // the number of clauses in all of them
} Rules;
