// Follows the names of a screened statement through the catalog, into views, defaults, functions,
// operators and casts. It refuses what cannot be enforced, and tells whether the rest is governed.
//
// Safety never rests on the search path. A bare name goes out as it is only if all that it could
// mean is harmless; else it gets a Qualifier.
#pragma once

#include "rewriter/guard/follow/follower.h"

bool follow_statement(Lookup *lookup, const Inspection *inspection, Findings *findings,
                      Error *error);

void follow_sql(Follower *follower, const Route *route, const char *sql);
void follow_expression(Follower *follower, const Route *route, const char *sql);
