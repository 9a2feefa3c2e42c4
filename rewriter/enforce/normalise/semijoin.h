// Turns EXISTS and IN into joins that yield each outer row once, with the witnesses of all its
// matches. There are two forms. For SELECT ... FROM p WHERE EXISTS (SELECT FROM r WHERE r.u = p.u):
//
//     lateral:  FROM p, LATERAL (SELECT count(*) > 0 hit FROM r WHERE r.u = p.u) s WHERE s.hit
//     grouped:  FROM p LEFT JOIN (SELECT u FROM r GROUP BY u) s ON s.u = p.u WHERE s.u IS NOT NULL
//
// The lateral form always works, but runs for each outer row, so it needs an index to be fast. The
// grouped form reads the subquery once. It is used where only equalities connect the subquery to
// the outer row, and either no index serves them or the engine is not PostgreSQL.
//
// Where the engine decorrelates, the grouped form keeps its equalities inside. Then only the rows
// that match some outer row are grouped:
//
//     FROM p LEFT JOIN LATERAL (SELECT u FROM r WHERE r.u = p.u GROUP BY u) s ON true
#pragma once

#include "rewriter/enforce/common/stop.h"
#include "rewriter/enforce/normalise/site.h"

// Joins the subquery to the site, and returns the condition that takes its place. That is true
// where the subquery has a match, and false or NULL elsewhere.
Expr *semijoin_attach(Enforcer *e, const Site *site, Expr *sublink);
// The same for an EXISTS that is a checkpoint. The condition is never NULL, and the outer row gets
// no witnesses from it. Returns NULL, and changes nothing, unless the grouped form is the better
// one.
Expr *semijoin_checkpoint(Enforcer *e, const Site *site, Expr *sublink, Construct construct);
// Whether it is an EXISTS or IN whose matches an index finds, for each row of the block.
bool semijoin_is_lookup(Enforcer *e, Query *block, const Expr *expr);
