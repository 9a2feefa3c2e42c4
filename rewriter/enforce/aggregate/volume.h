// Refuses a statement, as it runs, whose witnesses are too many for the Logical strategy to list.
// Joins multiply them, so two groups of 10,000 rows can have 10^8, which would take minutes and
// gigabytes. The number is known beforehand from the sizes of the groups, so the refusal is quick.
//
// The limit grows with the sources, so that a statement whose witnesses do not multiply meets it.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Whether the sources are estimated to have enough rows for their combinations to reach the limit.
bool volume_is_at_risk(const Enforcer *e);
// Whether the statement is to be limited. Nothing may stop one that is only observed, so that then
// gets no verdict, which is worth it only if it is at risk.
bool volume_is_limited(const Enforcer *e);
// Yields `value`, which lists `size` witnesses for one row, unless those are too many.
Expr *volume_limit_row(Enforcer *e, Expr *size, Expr *value);
// Notes that a block which groups packs `size` witnesses for each of its input rows.
void volume_limit_packing(Enforcer *e, Query *block, Expr *size);
// Makes each of those blocks keep a running total. Call it once the whole statement is rewritten.
//     SELECT array_agg(ROW(q.bag)) FROM r, q
//     SELECT array_agg(ROW(bag))
//     FROM (SELECT q.bag, sum(q.size) OVER (ROWS UNBOUNDED PRECEDING) packed FROM r, q)
//     WHERE <packed is within the limit, or else the refusal>
void volume_finish(Enforcer *e);
