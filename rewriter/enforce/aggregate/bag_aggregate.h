// The description of a constraint's aggregate that aggregate.c hands to each strategy.
#pragma once

#include "rewriter/enforce/provenance/application.h"

// The types that have min() and max().
#define BAG_AGGREGATE_HAS_MIN                                                              \
    "int2 int4 int8 numeric float4 float8 money oid text varchar bpchar date time timetz " \
    "timestamp timestamptz interval"

// What is known about an aggregate of a constraint.
typedef struct BagAggregate {
    const Expr *call;       // as the constraint has it
    bool counts_duplicates; // its result can change when a witness is repeated
    bool ignores_scale;     // it cannot when all witnesses are repeated equally often
    bool strict;            // a witness that binds none of the sources that it reads adds nothing
    bool reads_the_row;     // it reads the sink or the output, which only the subject knows
    const bool *reads;      // for each source of the policy: whether the aggregate reads it
} BagAggregate;
