// Decides whether an expression may run on a row that HIDE withholds. If it failed there, the error
// would tell the client something about that row.
//
// An expression is *leakproof* if each operator and each cast in it, implicit ones included, is
// marked so in the catalog or is listed in infallible.c. Nothing else is: no unknown kind of node,
// and no operand whose type leaves a doubt.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Whether no row can make the condition fail.
bool leakproof_condition(Enforcer *e, const Expr *condition);
// The same for the comparison that `x IN (query)`, ANY or ALL makes with each row of its query.
bool leakproof_sublink(Enforcer *e, const Expr *sublink);
// What such an operand is compared by: the fields of a row, or else itself. Of Expr.
Vec leakproof_fields(Enforcer *e, const Expr *operand);
// Whether the condition is leakproof but for operands that are the same for all rows, as in
// `sent > now() - interval '1 day'`. It can run on hidden rows if those have been computed once
// without an error. They are appended to `operands`.
bool leakproof_after_trial(Enforcer *e, const Expr *condition, Vec *operands);
// Whether a binary operator is leakproof but for its operand number `side`, a scalar subquery.
bool leakproof_after_subquery(Enforcer *e, const Expr *condition, int side);
// A true condition that computes such an operand, and that the backend checks before it reads a
// row.
Expr *leakproof_trial(Enforcer *e, const Expr *operand);
// Whether a view that was not expanded reads only tables, under conditions that are all leakproof.
bool leakproof_view(Enforcer *e, const Relation *view);
// Whether a subquery in the expression could fail on a value that it takes from outside.
bool leakproof_risks_outer_value(Enforcer *e, const Expr *expr);
