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
