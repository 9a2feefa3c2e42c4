// Enforces the writes that cannot have a stage: MERGE, COPY FROM, and the update of an upsert. The
// verdict goes into the action's own condition, so the backend judges the very row version that it
// changes. The values that the verdict reads are evaluated a second time there, so they
// must be repeatable (common/repeatable.h):
//
//     WHEN MATCHED AND p THEN UPDATE SET a = x
//     WHEN MATCHED AND CASE WHEN p THEN <verdict on x> ELSE false END THEN UPDATE SET a = x
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Each of these changes the write in place.
void action_enforce_merge(Enforcer *e, Query *merge);
void action_enforce_copy(Enforcer *e, Query *copy);
// Covers only the DO UPDATE of an upsert. insert.h judges the proposed row. `proposed` is a block
// that yields that row with its witnesses (upsert.h), or NULL if the verdict does not need them.
// `single` says that there is at most one proposed row.
void action_enforce_upsert(Enforcer *e, Query *insert, bool single, Query *proposed);
// Refuses the write if one of the policies (of ActivePolicy) has a relation UDF that must see the
// action's rows. It needs them all at once, and these writes meet them one at a time. A policy
// without a sink is exempt where rows are only changed in place and not returned. A violation kills
// there.
void action_refuse_relation_udf(Enforcer *e, const Query *write, const Action *action,
                                Vec policies);
// Returns a block in which copies of the action's subqueries are joined to `start`, so that their
// witnesses can be judged. Returns `start`, which may be NULL, if the action has no pending
// subquery.
Query *action_subquery_block(Enforcer *e, const Expr *on, Action *action, Query *start);
