// A checked policy, in the form that the rewriter enforces, and the set of all that are loaded.
// Both are immutable, and belong to the catalog that they were checked against.
#pragma once

#include "sql/tree/tree.h"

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
    const char *name;        // the policies that one template leaves share it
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
    // Positions in it mean nothing.
    Expr *constraint;
} Policy;

typedef struct PolicySet PolicySet;

// The policies, after collapsing, that name exactly this relation. Of Policy, by `order`, each
// once.
Vec policy_set_with_source(const PolicySet *set, const Relation *relation);
Vec policy_set_with_sink(const PolicySet *set, const Relation *relation);
// One of those by its name, or NULL.
const Policy *policy_set_find(const PolicySet *set, const char *name);

// A row of SHOW pgweir.policies: a policy or a template as written. Absent parts are "".
typedef struct ListingRow {
    const char *name, *sources, *sink, *resolution, *description;
} ListingRow;

// A relation that some policy names.
typedef struct NamedRelation {
    const char *schema, *name;
    const Relation *relation; // NULL while it does not exist
    const char *policy;       // the name of one such policy; of the one that is `broken`, if any
    bool source, required, sink;
    bool looked_up;     // a dimension or a subquery reads it, perhaps through views
    const char *broken; // why a policy with this source or sink cannot be enforced now, or NULL
} NamedRelation;

Vec policy_set_listing(const PolicySet *set);   // of ListingRow, in the order of loading
Vec policy_set_relations(const PolicySet *set); // of NamedRelation, each relation once
// Of text, in lower case: the settings that constraints read. "*" stands for any.
Vec policy_set_settings(const PolicySet *set);
// Of Function: the UDFs, and what constraints call outside pg_catalog.
Vec policy_set_functions(const PolicySet *set);
// Of text, each starting with its place: what loads, but is probably not meant.
Vec policy_set_warnings(const PolicySet *set);

// NULL is allowed.
void policy_set_free(PolicySet *set);
