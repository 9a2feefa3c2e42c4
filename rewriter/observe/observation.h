// What the rewriter reports of one statement's observed policies (docs/observing.md).
//
// Some results are known from the statement alone. The others come back with its rows, in one more
// column that the relay takes off. That *verdict column* is the last. It is a text with one letter
// for each policy, and is never NULL:
//
//     SELECT id FROM orders
//     SELECT id, CASE WHEN orders.total < 100 THEN 'p' ELSE 'v' END FROM orders
#pragma once

#include "base/arena.h"

#include <stdbool.h>
#include <stdint.h>

// What a policy would have done.
typedef enum Observed {
    OBSERVED_UNKNOWN,
    OBSERVED_PASSED,
    OBSERVED_VIOLATED,
    OBSERVED_APPLIED, // it is a HIDE or a MASK
    OBSERVED_REFUSED,
    OBSERVED_COUNT,
} Observed;

enum {
    OBSERVATION_MAX_POLICIES = 256, // the names that are reported for one statement
    OBSERVATION_NO_LETTER = -1,
};

#define OBSERVATION_COLUMN "pgweir verdicts"
#define OBSERVATION_PASSES "p"
#define OBSERVATION_VIOLATES "v"
#define OBSERVATION_UNSETTLED "?"

// All the policies of one name, as those of a template are.
typedef struct ObservedPolicy {
    const char *name;
    Observed result; // if it has no letter
    int letter;      // its place in the verdict column, or OBSERVATION_NO_LETTER
} ObservedPolicy;

// What a RowDescription must say that an output column comes from. Once a view is expanded, or a
// subquery has become a join, the backend would say otherwise.
typedef struct ColumnOrigin {
    int index;       // in the output
    uint32_t oid;    // of the view or table, or 0 for none
    uint16_t number; // of its column, from 1; 0 for a whole row
} ColumnOrigin;

typedef struct Observation {
    ObservedPolicy *policies;
    int count;
    int letters;    // the length of the verdict column; 0 if there is no such column
    int columns;    // how many come before it
    bool adds_rows; // it is a write without RETURNING, so the client expects no rows
    ColumnOrigin *origins;
    int origin_count;
} Observation;

// "unknown", "passed", "violated", "applied" or "refused".
const char *observation_word(Observed result);
// A deep copy. NULL gives NULL.
const Observation *observation_copy(Arena *arena, const Observation *observation);
