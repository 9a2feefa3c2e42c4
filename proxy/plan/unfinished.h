// The plan for a message whose rewrite was given up, at a cancel or a limit. The transaction
// commands that it begins with still run, as they would have before PostgreSQL met the cause:
//
//     RELEASE x; SAVEPOINT x; SELECT ...      becomes      RELEASE x; SAVEPOINT x; <the error>
//
// A driver that sends those, such as psqlODBC, next rolls back to the savepoint. If that were still
// the old one, it would undo the statement before, which had succeeded.
#pragma once

#include "proxy/plan/plan.h"

// The caller releases the plan. NULL if no transaction command runs before another statement.
Plan *unfinished_plan(const Snapshot *snapshot, RewriteRequest request, const Error *error);
