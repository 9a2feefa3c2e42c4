// The ways to compute one aggregate of a constraint over a bag. measure.h chooses among them.
// Each returns an expression that is valid where the trial's subject is.
#pragma once

#include "rewriter/enforce/provenance/application.h"

// What is known about an aggregate of a constraint.
typedef struct BagAggregate {
    const Expr *call;       // in the policy's terms
    bool counts_duplicates; // its result can change when a witness is repeated
    bool strict;            // a witness that binds none of the sources that it reads adds nothing
    bool reads_the_row;     // it reads the sink or the output, which only the subject knows
    const bool *reads;      // for each source
} BagAggregate;

// ---- Full-Push (full_push.c): the aggregate rides along in the query's own GROUP BY.

// As it is written, where the witnesses merge once. NULL if they do not.
Expr *strategy_push_whole(const Application *application, const BagAggregate *aggregate);
// In parts that are combined at each merge. The call must be a plain min, max, bool_and, bool_or,
// bit_and, bit_or or sum. NULL if its sources are merged apart and it needs them together.
Expr *strategy_push_parts(const Application *application, const BagAggregate *aggregate);

// ---- Partial-Push (partial_push.c): aggregate apart, and join back on the keys.

// Rewrites a block that aggregates, so that annotations go to a copy of it. Leaves it alone and
// returns false if evaluating it twice could give other rows.
bool strategy_aggregate_apart(Enforcer *e, Query *query);

// ---- Logical (logical.c): carry the witnesses' columns, and aggregate them at the end.

// Always possible. Without arrays (`portable`), the witnesses of a group are found again by its
// keys.
Expr *strategy_logical(const Application *application, const BagAggregate *aggregate);
