// What is left of a library's instances after collapsing, and what a library holds.
#pragma once

#include "policy/collapse/library.h"
#include "policy/read/shape.h"

#include <stdatomic.h>

// A constraint with its values. Each literal has one, except that the literal in `x <> literal` may
// have several, which all are excluded.
typedef struct Clause {
    Vec *literals; // of Value; one list for each literal of the shape's constraint
} Clause;

// It becomes one Policy, whose constraint is the AND of the clauses.
typedef struct Rule {
    const Shape *shape;
    const Origin *origin; // the first of those that it stands for
    int turn;             // among the rules that have a UDF
    const char *name, *description;
    Vec clauses; // of Clause
} Rule;

struct Library {
    atomic_int references;
    Arena arena;
    Vec rules;    // of Rule, in the order of loading
    Vec listing;  // of Listed
    Vec warnings; // of text
    bool collapsed;
    size_t count;   // of instances, before collapsing
    size_t clauses; // in all rules
};
