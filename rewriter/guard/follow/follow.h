// The guard's second step. It follows each name that a statement uses through the catalog, into the
// views, defaults, functions, operators and casts behind it. It refuses what cannot be enforced,
// and finds out whether the rest is governed.
//
// Safety never rests on the search path. A name without a schema is sent as it is only if all that
// it could mean is harmless. Otherwise it gets a Qualifier. See docs/security.md, "How names
// resolve".
#pragma once

#include "rewriter/guard/follow/follower.h"

// Fills in `findings`. Returns false if the statement is refused.
bool follow_statement(Lookup *lookup, const Inspection *inspection, Findings *findings,
                      Error *error);

// Inspects and follows SQL that the catalog stores, such as a view's query. This is how relation.c
// and code.c recurse. A NULL `sql` means that a lock kept it from being read, which is a refusal.
void follow_sql(Follower *follower, const Route *route, const char *sql);
// The same for an expression, such as a default. Here NULL means that there is none.
void follow_expression(Follower *follower, const Route *route, const char *sql);
