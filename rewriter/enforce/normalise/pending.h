// Finds the subqueries in expressions that still have to be normalised. A subquery is pending if
// it can change a row's witnesses, unless a policy added it or it has been dealt with already.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Whether this very node is a pending subquery.
bool pending_is_subquery(Enforcer *e, const Expr *expr);
// Whether the expression contains a pending subquery.
bool pending_within(Enforcer *e, const Expr *expr);
// A Walker's callback that stops at a pending subquery. Its data is the Enforcer.
WalkStep pending_stop_walk(Expr **place, void *e);
// Whether the node is an EXISTS, IN or ANY of the client's that has not been dealt with.
bool pending_is_semijoin(const Expr *expr);
