// Replaces views by their queries where witnesses pass through them:
//
//     SELECT a FROM v   ->   SELECT a FROM (SELECT a FROM r WHERE ...) v
//
// A security_barrier view becomes a fence, so that no condition from outside fails on a row that it
// filters out. view_grants.h keeps the check of the client's grants on the view.
//
// It also refuses what could not be judged: a write through a view over a governed table, and a use
// of a parent table whose child has policies of its own.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Expands the views that lie over a source.
void views_expand_governed(Enforcer *e, Query *query);
// Expands the other views whose rows may have several witnesses, such as those with GROUP BY. That
// is needed only where a constraint counts duplicates (`weighted`).
void views_expand_merging(Enforcer *e, Query *query);
