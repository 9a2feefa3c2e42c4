// Follows debts from the scans up through a query. On the way it refuses the statement if rows
// reach a checkpoint unjudged (docs/verdicts.md, "Checkpoints"), or if rows that were judged as
// output are then merged, numbered or cut by a LIMIT.
#pragma once

#include "rewriter/verify/debts.h"

// What the query's rows owe. For a write, that is what the subqueries of RETURNING add.
Debts routes_of(Verifier *v, const Query *query);
// What the rows of a FROM list owe.
Debts routes_of_from(Verifier *v, Vec from);
// Adds what the subqueries in an expression owe. A subquery that was left in place has a copy that
// is joined, and a verdict on that copy pays for both.
void routes_add_subqueries(Verifier *v, Debts *debts, const Expr *expr);
