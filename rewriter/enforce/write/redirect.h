// Sends a judged write back through the view that the client named, for WITH CHECK OPTION. Only the
// backend can check that exactly: after the table's triggers, and only for rows that are written.
//
//     UPDATE t SET a = q.a FROM (<the stage>) q WHERE t.id = q.id
//     UPDATE v SET x = q.a FROM (<the stage>) q WHERE v.key = q.id
//
// The two write the same rows, so only names change, and only after the statement is verified.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

typedef struct Redirect Redirect;

// `names` has, for each column of the write's table, its name in the view or NULL. Refuses the
// write if it uses a column of its target that the view lacks.
const Redirect *redirect_new(Enforcer *e, Query *write, const Relation *view, const char **names);
void redirect_apply(const Redirect *redirect);
