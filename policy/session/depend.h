// Finds what a constraint can read of the session, by following it into the views, row security
// policies and functions behind it. Each function adds to `found`.
#pragma once

#include "policy/policy.h"
#include "policy/session/dependence.h"

// With `pins`, the parts that pin.h can make independent of the session are replaced, and add
// nothing.
void depend_on_expr(Analyser *analyser, Expr **expr, bool pins, Dependence *found);
// What the policy's UDF reads, and what changes the JSON that it gets.
void depend_on_udf(Analyser *analyser, const Policy *policy, Dependence *found);

// These two are how body.h recurses. The routine is not built in.
void depend_on_relation(Analyser *analyser, const Relation *relation, Dependence *found);
void depend_on_routine(Analyser *analyser, const Routine *routine, Dependence *found);
