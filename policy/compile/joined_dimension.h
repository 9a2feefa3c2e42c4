// A dimension whose column appears inside an aggregate is joined to each witness.
//
//     p.uid = r.uid AND count(DISTINCT p.country) > 1
// becomes
//     bool_and(EXISTS (SELECT FROM people p WHERE p.uid = r.uid))
//     AND count(DISTINCT (SELECT p.country FROM people p WHERE p.uid = r.uid)) > 1
#pragma once

#include "policy/compile/compilation.h"

// Replaces each such dimension, and takes it out of the job's. The subqueries that stand for its
// columns are the only ones that are `from_policy` so far, by which lower.h knows them.
bool joined_dimension_replace(Compilation *compilation, Expr **constraint);
