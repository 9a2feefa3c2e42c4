// Normalises subqueries in expressions, which PostgreSQL calls sublinks. Some pass their witnesses
// on to the outer row: scalar subqueries, and EXISTS or IN as a condition (semijoin.h). Each of
// those becomes a join that adds and removes no row. Any other that reads a source becomes a
// checkpoint.
//
//     SELECT (SELECT max(cost) FROM r WHERE r.u = p.u) FROM p
//     SELECT s.m FROM p, LATERAL (SELECT max(cost) m FROM r WHERE r.u = p.u) s
#pragma once

#include "rewriter/enforce/normalise/site.h"

// Normalises a WHERE, ON or HAVING. An EXISTS or IN that is reached through AND and OR alone
// becomes a join.
void sublink_condition(Enforcer *e, const Site *site, Expr **place);
// Normalises any other expression. Only its scalar subqueries become joins.
void sublink_value(Enforcer *e, const Site *site, Expr **place);
// Normalises an expression that belongs to no row, such as LIMIT. All its subqueries that read a
// source become checkpoints.
void sublink_checkpoints(Enforcer *e, Expr **place);
// Normalises a FROM item: its subqueries and CTEs, the ON of its joins, and its functions'
// arguments.
void sublink_from_item(Enforcer *e, Query *block, Range **place);
// Joins a scalar subquery of any number of columns, whatever it reads, and returns them. Of Expr.
Vec sublink_row(Enforcer *e, const Site *site, Query *query);

// These are for a condition or value whose witnesses the caller takes from a copy of it. Subqueries
// that would become joins stay in place, and stop being pending. Checkpoints are added as usual.
void sublink_settle_condition(Enforcer *e, Expr **place);
void sublink_settle_value(Enforcer *e, Expr **place);
