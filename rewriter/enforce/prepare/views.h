// Replaces views by their queries where witnesses pass through them:
//
//     SELECT a FROM v   ->   SELECT a FROM (SELECT a FROM r WHERE ...) v
//
// A security_barrier view becomes a fence, so that no condition from outside fails on a row that it
// filters out. view_grants.h keeps the check of the client's grants on the view.
//
// It also refuses what could not be judged: a use of a parent table whose child has policies of its
// own. A view that is the target of a write is left to write/through.h.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Expands the views that lie over a source.
void views_expand_governed(Enforcer *e, Query *query);
// Expands the other views whose rows may have several witnesses, such as those with GROUP BY. That
// is needed only where a constraint counts duplicates (`weighted`).
void views_expand_merging(Enforcer *e, Query *query);

// Finds a source or a sink whose rows the view reads, at any depth. NULL if there is none, or if
// the relation is no view.
const Relation *views_governed_base(Enforcer *e, const Relation *view);
// Whether the relation shares rows with a source or a sink, or is a view over one.
bool views_is_governed(Enforcer *e, const Relation *relation);
// Row security under a view is that of the view's owner, and expanding would make it the client's.
bool views_lies_over_row_security(Enforcer *e, const Relation *view);
