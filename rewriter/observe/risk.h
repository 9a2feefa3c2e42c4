// Decides whether evaluating something could raise an error. An observed policy must not cause one,
// so only what is listed here as safe is evaluated. It may run on any row.
//
// Not counted as errors are a lack of memory or time, and a numeric of more than 131072 digits.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Names the first part of a tamed constraint (tame.h) that could fail, such as "the operator /".
// NULL if there is none. `output` (of Column) has the names and types of _OUTPUT_. If it is NULL,
// the parts that use _OUTPUT_ are left out. Only the arena, the catalog and `portable` of `e` are
// used.
const char *risk_in_constraint(Enforcer *e, const Policy *policy, const Vec *output);
// Whether a query of the client's could fail.
bool risk_in_query(Enforcer *e, const Query *query);
// Whether a scalar subquery of the client's could have more than one row.
bool risk_of_several_rows(Enforcer *e, const Query *query);
