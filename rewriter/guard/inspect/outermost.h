// Finds the relation whose written rows a statement's command tag counts, and the cursor that it
// uses. Both are known from its outermost node alone.
#pragma once

#include "rewriter/guard/inspect/inspector.h"

// Call it for a client's statement, after the walk.
void outermost_inspect(Inspector *inspector, const PgQuery__Node *statement);
// The one relation in the FROM clause of a view's query, which gets what is written to the view.
// NULL if it has no such relation.
const PgQuery__RangeVar *outermost_view_base(const Inspection *view);
