// The Logical strategy for engines without arrays of rows: a group carries its keys, and its rows
// are found again by a lateral copy of the block that made it.
//
//     ... FROM (SELECT k FROM r GROUP BY k) q,
//         LATERAL (SELECT cost FROM r WHERE k IS NOT DISTINCT FROM q.k) w
#pragma once

#include "rewriter/enforce/provenance/flow.h"

typedef struct Rejoin Rejoin;

// Makes a value from the merge's own block available where the copy will stand.
typedef Expr *RejoinCarry(Enforcer *e, const void *path, Expr *value);

// Refuses the statement if the block could give other rows the second time.
Rejoin *rejoin_begin(Enforcer *e, Flow *merge, RejoinCarry *carry, const void *path);
Range *rejoin_range(const Rejoin *rejoin);
// Takes an expression over the block's rows before grouping, and returns its column in the range.
Expr *rejoin_add(Rejoin *rejoin, Expr *value);
// Makes the copy. Call it once nothing more will be asked of the queries below.
void rejoin_finish(Rejoin *rejoin);

// Call last. Orders the blocks with LIMIT, OFFSET or DISTINCT ON that were copied by all their
// columns, so that each copy chooses the same rows.
void rejoin_break_ties(Enforcer *e, Query *statement);

// Moves every CTE that can stand alone to the top of the statement, where copies can see it.
void rejoin_hoist_ctes(Enforcer *e, Query *statement);
