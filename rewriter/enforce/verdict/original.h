// Gives back the exact values that a relation UDF returns as it got them (docs/verdicts.md,
// "Resolutions"). JSON loses the difference between NULL and a jsonb null, the text of a json
// value, an array's bounds and a float's sign of zero. The function does not say which row an
// object came from, so a returned member is looked up among the rows that were sent, in this order:
//
//     1. the row that was sent as the same object; the second of several for the second copy
//     2. the rows that had the same member in this column, if all of them held the same value
//     3. the one among those that has the most members in common with the object
//
// A member that no row had is new, and is converted from JSON. The first two steps are joins. The
// third scans the sent rows for each object that needs it.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

typedef struct Originals {
    Enforcer *e;
    Cte *sent;       // the rows' columns, then what the lookups need
    int width;       // how many columns the rows have
    Query *select;   // reads the function's results; the lookups are joined to its FROM
    Range *returned; // its first column is the returned object
    Range *same_row;
} Originals;

// Whether every value of the type is known to come back from JSON as it was. NULL gives false.
bool original_survives_json(const Type *type);

// `sent` yields `width` columns, then each row's flag of violation, then its object. `call` is a
// FROM item whose right side is the function. The result's `select` has a row for each returned
// object, in the function's order, and no targets yet.
Originals original_begin(Enforcer *e, Query *sent, int width, Range *call);
// The value of one column, whose key is `name`. It is `converted` if the member is new.
Expr *original_value(Originals *originals, int column, const char *name, Expr *converted);
