// Adds the verdict column to the RETURNING list of an INSERT, UPDATE or DELETE. The write itself
// stays as it is, so it locks and stores what it would anyway.
//
// RETURNING has the row as stored, and the rows of FROM. What it lacks comes from a subquery, which
// sees the table as it was before the statement:
//
//     an old value        (SELECT old.cost FROM t old WHERE old.id = t.id)
//     a query's rows      WITH rows AS MATERIALIZED (SELECT ...) INSERT INTO t SELECT ... FROM rows
//                         RETURNING (SELECT <the verdicts of all> FROM rows)
//     anything else       (SELECT <the verdicts of all> FROM t WHERE <the write's condition>)
//
// RETURNING allows no window, so for a cap the write moves into WITH, and gets a tag.
#pragma once

#include "rewriter/observe/letters.h"

// Returns the write, or a SELECT around it. Sets the enforcer's error if one execution cannot tell.
Query *write_add_verdicts(Enforcer *e, Vec watched, Query *write);
