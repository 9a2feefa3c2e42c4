// Judges the policies with ON FAIL ASK (docs/verdicts.md, "Resolutions"). If a row violates one,
// the statement is stopped with a marker that is followed by a *digest*: the number of such rows,
// and a hash of what the constraints read in them. The proxy keeps the digest in a ticket. Once
// that is approved, it supplies the digest to the statement, which then passes if it computes the
// same:
//
//     WITH judged AS MATERIALIZED (SELECT a, <violates> v, sha256(<what is read>) h FROM rows)
//     SELECT a FROM judged
//     WHERE (SELECT CASE WHEN count(*) = 0 THEN 't' WHEN <the digest is approved> THEN 't'
//                        ELSE '<marker>/' || <the digest> END FROM judged WHERE v)::bool
//
// The hash is the SHA-256 of the rows' hashes, sorted. So the order of the rows does not matter.
#pragma once

#include "rewriter/enforce/verdict/cap.h"

// Ends the statement unless the rows meet these policies (of ActivePolicy), or are approved.
void ticket_judge(Judged *judged, Vec asks);
// The parts of that, for rows that are found in another way. `flags` has for each policy whether a
// row violates it, and `readings` what it reads there (reading.h). ticket_columns() returns whether
// the row violates any, and then its hash. ticket_verdict() returns the subquery above, over rows
// that have the flags from column `first` on, and then those two.
Vec ticket_columns(Enforcer *e, Vec flags, Vec readings);
Query *ticket_verdict(Enforcer *e, Cte *rows, Vec asks, int first);
// Whether all the rows of this main query come from the statement's one write, in WITH. They then
// need no second approval if they violate just as the written rows do. Call it before enforcing.
bool ticket_only_returns(const Enforcer *e, Query *query);
// Call it once the whole statement is judged. If that happens in several places, each one's stop
// gives the approved digests along with its own, so that the next approval covers them all.
// It also lists the statement's relations for the ticket.
void ticket_finish(Enforcer *e, Query *statement);
