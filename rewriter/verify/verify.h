// Checks a rewritten statement just before it is printed, and refuses it unless it enforces its
// policies (docs/security.md). It is there to turn a pass's oversight into a refusal, so it uses no
// code of enforce/, and works out from the catalog which policies apply.
//
// The passes only label the conditions that are a policy's verdict (Label in sql/tree/tree.h). Each
// scan of a source starts a *debt* for each of its policies, which travels up with the rows. A
// *gate* pays it: a whole verdict that stands where it acts, and that depends on the scan.
//
//     survey.h    refuses unknown nodes, and scans whose rows could belong to an unseen source
//     routes.h    follows debts through queries, and finds none left at a checkpoint or the output
//     writes.h    finds none left at a write, and a gate for each policy of the sink
//     debts.h     says which kind of gate each resolution needs
//     gates.h     recognises filters and stops with their fences, and repairs.h the calls of UDFs
//     values.h    finds that the values which are judged are those which are released
//     caps.h      finds that a cap is judged on all the rows, and tickets.h the stop of ASK
//     scopes.h    finds that the policies are those that hold for the login
//     hidden.h    finds the filter of HIDE at each scan, ahead of all conditions that could fail
//     columns.h   finds each mask around its column, and no use of an idle source's column
//     cells.h     finds that a source with GROUP BY yields only its passing cells' totals
//
// It does not prove:
//
//   - that a labelled condition computes the constraint, on the right bag and for every assignment.
//     It only has to read something of each scan, if the constraint reads that source at all;
//   - that a copy of a query gives the same rows as the original. A verdict on one counts for both;
//   - that a policy with several sources is judged where they meet only across a write's RETURNING,
//     an INTERSECT or a subquery that was left in place;
//   - that rows which a write returns are judged again, when a later query merges them;
//   - that a checkpoint holds for a policy whose source is also the sink of an update;
//   - that the right side of an EXCEPT, once that has become a GROUP BY, has a checkpoint and not
//     just a verdict at the end;
//   - that the values which are looked up again after a relation UDF are ones that it returned;
//   - that a mask's ELSE computes the mask, or that a source with a column list counts in a slot
//     that only the other branch of a UNION uses, or only a subquery's unread expression, or only
//     the clauses of a CTE whose mentions differ;
//   - that a stored value is converted to its column's type from the same evaluation;
//   - that a cap is judged after the other policies, or what the digest of a ticket is made of.
//     In a MERGE, the whole test of a ticket is inside the labelled condition;
//   - that a comparison or a function which it takes to be leakproof is so for these very types;
//   - that a part of a condition which reads no hidden value, such as `1 / other.n`, cannot fail at
//     a scan with hidden rows, if the condition has no CASE that tests a verdict;
//   - anything about a statement that the guard found not to be governed, or about the printer.
#pragma once

#include "base/error.h"
#include "policy/policy.h"

// Leaves the statement as it is. On false, `error` holds the refusal. `portable` says that the
// engine is not PostgreSQL, and so has no row locks and evaluates no cast while it plans.
bool verify_statement(Arena *arena, const PolicySet *policies, bool portable,
                      const Statement *statement, Error *error);
