// Subqueries in expressions. One whose witnesses go on becomes a join that adds and removes no row,
// and any other that reads a source becomes a checkpoint.
//
//     ... FROM p WHERE EXISTS (SELECT FROM r WHERE r.u = p.u)
//     ... FROM p, LATERAL (SELECT count(*) > 0 hit FROM (SELECT FROM r WHERE r.u = p.u) x) s WHERE
//     s.hit
#pragma once

#include "rewriter/enforce/normalise/site.h"

// For the top of WHERE or HAVING, from where EXISTS and IN pass their witnesses on.
void sublink_condition(Enforcer *e, const Site *site, Expr **place);
// For any other expression.
void sublink_value(Enforcer *e, const Site *site, Expr **place);
// For a place that no row's witnesses come from, such as LIMIT.
void sublink_checkpoints(Enforcer *e, Expr **place);
// For the ON of each join, and the arguments of each function, in a FROM item.
void sublink_from_item(Enforcer *e, Query *block, Range **place);
// Joins a scalar subquery of any number of columns, whatever it reads, and returns them. Of Expr.
Vec sublink_row(Enforcer *e, const Site *site, Query *query);

// The same for an expression whose witnesses come from a copy of it: only its checkpoints stay.
void sublink_settle_condition(Enforcer *e, Expr **place);
void sublink_settle_value(Enforcer *e, Expr **place);
