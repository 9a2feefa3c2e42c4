// EXISTS and IN as joins that yield each outer row once, with all its matches merged.
//
// A LATERAL aggregate looks up the matches of each row, which needs an index to be fast. Where
// the subquery is tied to the outer row by equalities alone, it can instead be grouped once:
//     ... FROM p LEFT JOIN (SELECT u, true hit FROM r GROUP BY u) s ON s.u = p.u WHERE s.hit
#pragma once

#include "rewriter/enforce/common/stop.h"
#include "rewriter/enforce/normalise/site.h"

// Returns what stands for the subquery: true where it has a match, and false or NULL elsewhere.
Expr *semijoin_attach(Enforcer *e, const Site *site, Expr *sublink);
// The same for an EXISTS that is a checkpoint: never NULL, and no witnesses go on. Returns NULL,
// and changes nothing, unless the grouped form is the better one.
Expr *semijoin_checkpoint(Enforcer *e, const Site *site, Expr *sublink, Construct construct);
// Whether it is an EXISTS or IN whose matches an index finds, for each row of the block.
bool semijoin_is_lookup(Enforcer *e, Query *block, const Expr *expr);
