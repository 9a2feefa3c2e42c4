// Step 3: acts on the verdicts of a statement's output rows (section 5 of the contract).
#pragma once

#include "rewriter/enforce/provenance/application.h"

// What the rows of a query are.
typedef struct Output {
    const Relation *sink; // where they are stored, or NULL
    bool updates;
    Vec names; // for each column of the query: its name in the output, or NULL if it is not in it
} Output;

// Takes a normalised query, and returns one with the same columns that yields what may be released.
Query *resolution_apply(Enforcer *e, Query *query, const Output *output);
// The policies that resolution_apply() would judge. Of ActivePolicy.
Vec resolution_policies(Enforcer *e, Query *query, const Output *output);
// For a write that judges each row in a condition of its own. That is false for a row to remove,
// and ends the statement for one that kills. A UDF kills here, and with `strictly` REMOVE does too.
Expr *resolution_inline(Enforcer *e, Vec policies, const Subject *subject, bool strictly);
bool resolution_has_udf(Vec policies);
