// Normalises a FULL JOIN whose ON has a subquery with witnesses. Either side may be missing from a
// row, so the subquery can be joined to neither. The rows of each side are numbered instead, and an
// inner join finds the pairs, so that ON is evaluated once:
//
//     a FULL JOIN b ON <condition>
//
//     WITH l AS MATERIALIZED (SELECT row_number() OVER () n, ... FROM a), r AS (<the same for b>)
//     SELECT ... FROM l
//     LEFT JOIN (SELECT l.n ln, r.n rn FROM l, r WHERE <condition>) pairs ON ln = l.n
//     FULL JOIN r ON rn = r.n
//
// A copy of ON would not do even if it were repeatable. A cursor could evaluate the copy in a later
// FETCH, after the client has changed a setting that it reads.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// `place` holds the join, somewhere in the block's FROM. Its sides must have been normalised.
void full_join_normalise(Enforcer *e, Query *block, Range **place);
