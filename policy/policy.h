// A checked policy, in the form that the rewriter enforces, and the set of all that are loaded.
// Both are immutable, and belong to the catalog that they were checked against.
#pragma once

#include "sql/tree.h"

// In the order in which they act.
typedef enum Resolution {
    RESOLUTION_HIDE,
    RESOLUTION_KILL,
    RESOLUTION_REMOVE,
    RESOLUTION_TUPLE_UDF,
    RESOLUTION_RELATION_UDF,
} Resolution;

typedef struct Source {
    Range *row; // a RANGE_ROW with its relation
    bool required;
} Source;

typedef struct Policy {
    const char *name;
    const char *description; // "" if it has none
    int order;               // its place among all policies as loaded
    Vec sources;             // of Source
    Range *sink;             // a RANGE_ROW with its relation, or NULL
    Range *output;           // a RANGE_ROW with the _OUTPUT_ columns in use, or NULL if none is
    Resolution resolution;
    const char *udf_schema, *udf_name;
    // Bound and boolean, with every function, operator, type and relation qualified. Dimensions
    // have become subqueries, and each subquery is `from_policy`. A source's columns occur only
    // inside an `over_bag` aggregate, an EXPR_SINGLE or an EXPR_SOLE. These do not nest, and use
    // no range of a subquery around them. An atom with a bare column c reads
    //     CASE WHEN SINGLE(c) THEN <the atom, with SOLE(c) for c> END
    // Each `over_bag` aggregate, each of its arguments and each argument of SINGLE and SOLE has
    // its `type` set, if the backend can tell it.
    Expr *constraint;
} Policy;

typedef struct PolicySet PolicySet;

// The policies, after collapsing, that name exactly this relation. Of Policy, by `order`, each
// once.
Vec policy_set_with_source(const PolicySet *set, const Relation *relation);
Vec policy_set_with_sink(const PolicySet *set, const Relation *relation);
// One of those by its name, or NULL.
const Policy *policy_set_find(const PolicySet *set, const char *name);
