// Rebuilds a typed query as nested SELECTs, called layers, that each do one thing. Engines disagree
// on how the clauses of one SELECT interact, but they read such layers alike. Afterwards each
// SELECT is of one of these kinds:
//
//     plain      FROM, WHERE and any select list; only this one has joins and subqueries
//     grouped    columns, and aggregates of columns, over one derived table
//     window     columns, and window calls on columns, over one derived table
//     limited    columns of one derived table, with ORDER BY on columns, LIMIT, OFFSET or a fence
//
// A construct that the engine lacks is expressed with others. Without ABILITY_LATERAL, a plain
// SELECT has a single FROM item, its join chain: a first table, or a full join of two, to which
// further tables are added one at a time by inner and left joins.
#pragma once

#include "sql/dialect/common/translation.h"

// Reshapes a query in place. A refusal is left in `t->error`.
void reshape_query(Translation *t, Query *query);

// Replaces each use of a CTE that is not recursive by a derived table:
//
//     WITH w AS (q) SELECT ... FROM w a, w b
//     SELECT ... FROM (q) a, (q) b
void reshape_inline_ctes(Translation *t, Query *query);
