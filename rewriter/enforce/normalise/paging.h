// Joins the subqueries of a select list after LIMIT, where the backend would evaluate them too.
// Joined before the sort, they would run for every row of the table:
//
//     SELECT (<subquery on p.u>) FROM p ORDER BY k LIMIT 10
//     SELECT (<subquery on q.u>) FROM (SELECT u, k FROM p ORDER BY k LIMIT 10) q ORDER BY k
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Takes a block that does not aggregate, whose FROM and WHERE are normalised and whose select list
// is not. It is left as it is unless it has this form.
void paging_limit_first(Enforcer *e, Query *block);
