// Step 1a: replaces views by their queries where witnesses pass through them, and refuses the
// reads and writes whose governed rows could not be told from the others.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Expands the views that lie over a source.
void views_expand_governed(Enforcer *e, Query *query);
// Expands the other views whose rows may have several witnesses. Only for a weighted statement.
void views_expand_merging(Enforcer *e, Query *query);
