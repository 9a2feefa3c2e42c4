// Keeps a condition that could fail away from hidden rows, without a fence. The scan's subquery
// says whether its row is hidden, and a CASE tests that first:
//
//     SELECT a FROM r WHERE id > 1 AND 1 / a > 0
//     SELECT a FROM (SELECT id, a, <constraint> IS NOT TRUE AS hidden FROM r WHERE <constraint>) r
//     WHERE id > 1 AND CASE WHEN r.hidden THEN 0 WHEN 1 / a > 0 THEN 1 ELSE 0 END > 0
//
// The planner merges the two blocks, so joins, orders and other conditions keep their indexes.
// Wherever it moves this *shield*, the test goes with it, and it neither derives conditions from a
// CASE nor tries one on statistics. A row that an outer join has made up is not hidden.
//
// The shield tests each scan that the whole condition reads, since it could be evaluated at any of
// them. Its last comparison makes the planner expect as many rows as from the bare condition under
// row-level security, where it has no statistics either.
#pragma once

#include "rewriter/enforce/prepare/reach.h"

// The way from a condition to a scan with hidden rows.
typedef struct Route {
    Range *range;              // the scan, or a subquery or CTE that leads to it
    const struct Route *inner; // the rest of the way, from that subquery; NULL at the scan
} Route;

// A condition at the top of a WHERE or an ON, and what makes it safe.
typedef struct Shield {
    Expr **clause; // the WHERE or the ON
    Expr *condition;
    Vec routes; // of Route
    Vec trials; // of Expr. If there are any, they go before the condition, which stays as it is
    Expr **top; // if set, the statement's WHERE, which gets the trials too
    // Of EXPR_COLUMN: it is not true if one is NULL. The planner cannot see that in a CASE, and
    // needs to know it to make an outer join an inner one.
    Vec not_null;
} Shield;

// What shields need of HIDE.
typedef struct ShieldSource {
    bool (*hides)(Enforcer *e, const Range *range);    // whether the range has hidden rows
    bool (*can_test)(Enforcer *e, const Range *range); // whether a shield may repeat its verdict
    Expr *(*visible)(Enforcer *e, Range *scan);        // a new copy of that verdict
} ShieldSource;

// Appends the routes to all the scans with hidden rows at which a condition of `block` could be
// evaluated. Returns false if one lies in a subquery that cannot pass a test on.
bool shields_find_routes(Levels *levels, const ShieldSource *source, const Query *block,
                         const Expr *condition, Vec *routes);
// Rewrites the conditions. Each scan must be in its subquery by now. `shields` is of Shield.
void shields_apply(Enforcer *e, const ShieldSource *source, Vec shields);
