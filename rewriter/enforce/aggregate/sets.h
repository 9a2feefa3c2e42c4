// Sets of distinct values that stay small, for a constraint that only compares their number with a
// constant. Under count(DISTINCT uid) >= 5 it does not matter which values a group has once it has
// six, so such a set is *full* and keeps none. A join can then repeat it at no cost.
//
//     NULL    no value        {3,8}    these values        {}    full
//
// full_push.c computes them like any other part, with these functions at each step.
#pragma once

#include "rewriter/enforce/aggregate/bag_aggregate.h"

typedef struct Sets {
    const Type *element;
    long long full; // the number of values from which a set is full
} Sets;

// Fills in `sets`. Returns false unless the aggregate is a count(DISTINCT) that they can replace.
bool sets_suit(const Application *application, const BagAggregate *aggregate, Sets *sets);
// The set of one value, which may be NULL.
Expr *sets_of_value(Enforcer *e, const Sets *sets, Expr *value);
// The set of the values in the rows that a merge brings together. Its keys must be sortable.
Expr *sets_of_values(Enforcer *e, const Sets *sets, const Flow *merge, Expr *value);
// The union of those rows' sets.
Expr *sets_unite(Enforcer *e, const Sets *sets, const Flow *merge, Expr *set);
// The number of values in a set, up to `full`.
Expr *sets_count(Enforcer *e, const Sets *sets, Expr *set);
