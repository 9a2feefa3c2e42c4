// Plans and runs a bound query whose only relations are those of the catalog.
//
// Planning gives each expression PostgreSQL's type, turns it into a Node, and orders the joins. It
// refuses what it does not know. Running is by nested loops, with a hash index wherever a column is
// compared for equality. Both count their steps, and are meant to run under a quota (base/quota.h).
#pragma once

#include "sql/system/functions/functions.h"
#include "sql/tree/tree.h"

typedef struct Plan Plan;

typedef struct Parameters {
    TypeId *types;             // planning fills in those that are TYPE_UNKNOWN
    const char *const *values; // each a text or NULL
    int count;
} Parameters;

// Returns NULL on error.
Plan *plan_query(Context *context, Query *query, Parameters parameters);
// Of Attribute.
Vec plan_columns(const Plan *plan);
// Returns the rows, each an array of Value. They mean nothing if an error is set.
Vec plan_rows(Context *context, Plan *plan);
