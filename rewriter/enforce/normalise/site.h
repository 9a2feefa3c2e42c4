// Adds a subquery to the FROM of a block, in a way that neither adds nor removes a row:
//
//     FROM a, b   ->   FROM a LEFT JOIN LATERAL (<subquery that reads a>) s ON true, b
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// The place where a subquery is joined, and the rows that it is joined to.
typedef struct Site {
    Query *block;
    Range **side;       // a side of a join in the block, or NULL for its FROM list
    const Expr *when;   // if set, only rows that meet it use the subquery
    const Expr *shield; // if set, the subquery is not even run for rows that fail it
    bool looks_up;      // its value is compared with an indexed column
} Site;

// Joins `range`, which must match each row at most once, to the site. That takes a LEFT JOIN,
// unless `one_row` says that the range always has exactly one row.
void site_attach(Enforcer *e, const Site *site, Range *range, Expr *on, bool one_row);

// FOR UPDATE of a subquery locks all that is in its FROM. This keeps it from the ranges that were
// attached there. Call it once the whole statement is rewritten.
void site_escape_locks(Enforcer *e, Query *statement);
