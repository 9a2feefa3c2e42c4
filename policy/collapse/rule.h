// Rules are what remains of the policies after collapsing. Each is compiled to one Policy.
#pragma once

#include "policy/read/shape.h"

// The shape's constraint with values for its literals. Each literal has one value, except that the
// one in `x <> literal` may have several, all of which are excluded.
typedef struct Clause {
    Vec *literals; // of Value; one list for each literal of the shape's constraint
} Clause;

// A rule's constraint is the AND of its clauses.
typedef struct Rule {
    const Shape *shape;
    const Origin *origin; // the first of the policies that it stands for
    int turn;             // its place among the rules that have a UDF or masks
    const char *name, *description;
    Vec clauses; // of Clause
} Rule;

typedef struct Rules {
    Arena *arena;   // keeps the rules
    Vec all;        // of Rule; in a library, in the order of loading
    size_t clauses; // the number of clauses in all of them
} Rules;
