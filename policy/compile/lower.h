// Rewrites bare source columns and dimensions into the form that policy/policy.h promises. See
// docs/policies.md, "Bare columns" and "Dimensions".
//
// An "atom" is a condition that is not an AND, OR or NOT. An atom with a bare column is true only
// if all the witnesses agree on that column:
//
//     c > 1      becomes      CASE WHEN SINGLE(c) THEN SOLE(c) > 1 END
//
// A dimension is looked up in the smallest "group", an AND or a lone atom, that holds all its uses.
// The group's equalities with the dimension are its keys, and pick the rows; its other conditions
// test them. `keys AND others` becomes
//
//     CASE WHEN SINGLE(each source column of the keys) THEN
//         EXISTS (SELECT FROM dimensions WHERE keys)
//         AND NOT EXISTS (SELECT FROM dimensions WHERE keys AND others IS NOT TRUE) END
//
// or a single EXISTS if the keys are unique. EXISTS is never NULL where the group might be. That
// does no harm, because a verdict depends only on whether the constraint is true: a group need only
// be right about being true or, under a NOT, about being false.
#pragma once

#include "policy/compile/compilation.h"

Expr *lower_constraint(Compilation *compilation, Expr *constraint);
