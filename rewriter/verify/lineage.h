// Finds what an expression is computed from, by following columns into subqueries.
//
// The answer is a set of marks. Each scan of a source has one, which its copies share. So has each
// use of a CTE, so that a verdict on one use does not count for another, and each value that
// values.h asks about.
#pragma once

#include "rewriter/verify/verifier.h"

// Where a value is computed, after all the blocks that only pass it on.
typedef struct Trace {
    const Expr *expr;
    const Query *block;   // whose select list has it; NULL if no column was followed
    const Target *target; // its place there
    const Marks *uses;    // those of the CTEs on the way
    bool fenced;          // a block on the way, or `block`, is a fence
} Trace;

// Follows a column for as long as it is a column of a SELECT. It stops at one that groups, since a
// value there no longer belongs to one row. Any other expression is its own trace.
Trace lineage_trace(Verifier *v, const Expr *expr);
// The mark of a scan of a source or of a use of a CTE. Other ranges have none.
const Marks *lineage_mark(Verifier *v, const Range *range);
const Marks *lineage_of(Verifier *v, const Expr *expr);
const Marks *lineage_of_target(Verifier *v, const Query *query, int index);
// The marks of all that the query joins in FROM, at any depth, and of its target.
const Marks *lineage_joined(Verifier *v, const Query *query);
