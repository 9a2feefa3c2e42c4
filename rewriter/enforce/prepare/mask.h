// Applies MASK to what a statement reads (docs/columns.md). Each masked column becomes a CASE:
//
//     SELECT a FROM t WHERE b > 0
//     SELECT a FROM (SELECT a, CASE WHEN <constraint> THEN b ELSE <mask> END b FROM t) t WHERE b >
//     0
//
// That needs no fence. Wherever the planner moves a condition, the CASE goes with it, and has no
// statistics to try the condition on. The target of a write cannot be a subquery, so there each
// mention of the column is replaced. Constraints still read the scan, and so the real values.
//
// mask_write.h has the rules for what a write may assign.
#pragma once

#include "rewriter/enforce/prepare/uses.h"

// The MASK policies of what the range scans, in the order of loading. Of Policy.
Vec mask_policies(Enforcer *e, const Range *range);
// Whether the expression reads a masked column of a scan, or a whole row that has one.
bool mask_is_read(Enforcer *e, const Expr *expr);
// Returns what the client reads for this column or whole row of a scan. It uses up the node.
Expr *mask_read(Enforcer *e, Expr *column);
// The column that mask_read() made this expression of. NULL if it is no such expression.
Expr *mask_origin(Expr *expr);

// Masks the columns of a subquery that only passes on those of a scan.
void mask_scan(Enforcer *e, Query *wrapper);
// Masks what a write reads of its own target.
void mask_target(Enforcer *e, Query *write);
// Notes for the client's notice each policy of which the statement uses a masked column.
void mask_report(Enforcer *e, const Uses *uses);
