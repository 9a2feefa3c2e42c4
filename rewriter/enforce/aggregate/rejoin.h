// The Logical strategy for engines without arrays of rows. A group carries only its keys, and a
// lateral copy of the block that made it finds its rows again. For a constraint on r.cost:
//
//     FROM (SELECT k FROM r GROUP BY k) q
//
//     FROM (SELECT k FROM r GROUP BY k) q,
//          LATERAL (SELECT cost FROM r WHERE k IS NOT DISTINCT FROM q.k) w
#pragma once

#include "rewriter/enforce/provenance/flow.h"

typedef struct Rejoin Rejoin;

// A callback that brings a value from the grouping block up to where the copy will stand.
typedef Expr *RejoinCarry(Enforcer *e, const void *path, Expr *value);

// Starts a copy of the merge's block. Refuses the statement if the block could give other rows the
// second time.
Rejoin *rejoin_begin(Enforcer *e, Flow *merge, RejoinCarry *carry, const void *path);
// The lateral range of the copy, which the caller joins to its query.
Range *rejoin_range(const Rejoin *rejoin);
// Takes an expression over the block's rows before grouping, and returns its column in the range.
Expr *rejoin_add(Rejoin *rejoin, Expr *value);
// Makes the copy. Call it last, once no more columns will be added to the queries below.
void rejoin_finish(Rejoin *rejoin);

// Orders each copied block that has LIMIT, OFFSET or DISTINCT ON by all its columns, so that the
// original and its copies pick the same rows. Call it once the whole statement is rewritten.
void rejoin_break_ties(Enforcer *e, Query *statement);

// Moves each CTE that reads no outer column to the top of the statement, where copies can see it.
void rejoin_hoist_ctes(Enforcer *e, Query *statement);
