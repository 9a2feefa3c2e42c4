// Rebuilds a typed query from layers that every engine reads alike. Afterwards a SELECT is one of:
//
//     plain      FROM, WHERE and any select list; only this one has joins and subqueries
//     grouped    columns, and aggregates of columns, over one derived table
//     window     columns, and window calls on columns, over one derived table
//     limited    columns of one derived table, with ORDER BY on columns, LIMIT, OFFSET or a fence
//
// What the engine lacks is said otherwise. Without ABILITY_LATERAL, a plain SELECT has one FROM
// item: a left-deep spine of inner and left joins, on top of one range or a full join of two.
#pragma once

#include "sql/dialect/common/translation.h"

void reshape_query(Translation *t, Query *query);
// Writes out each use of a CTE that is not recursive.
void reshape_inline_ctes(Translation *t, Query *query);
