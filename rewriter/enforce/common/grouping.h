// Rewrites of a query block that aggregates. None of them changes its result.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// The keys of GROUP BY, with grouping sets flattened. Of Expr.
Vec grouping_keys(Enforcer *e, const Query *query);

// PostgreSQL lets a query use any column of a table whose primary key it groups by. That stops
// working once the table is read through a subquery, so this makes such columns keys:
//     SELECT name FROM t GROUP BY id   ->   SELECT name FROM t GROUP BY id, name
void grouping_add_dependents(Enforcer *e, Query *query);

// Visits what is evaluated after grouping: the select list, HAVING, ORDER BY and DISTINCT ON. It
// skips keys and aggregates there. Returns true if `visit` stopped the walk.
bool grouping_walk_after(Enforcer *e, Query *query, WalkStep (*visit)(Expr **place, void *data),
                         void *data);

// Moves the grouping into a new inner block, whose first columns are the keys, and returns its
// range. `query` does the rest, with its HAVING as WHERE:
//     SELECT k, sum(v) + 1 FROM t GROUP BY k HAVING count(*) > 2
//     SELECT q.k, q.s + 1 FROM (SELECT k, sum(v) s, count(*) n FROM t GROUP BY k) q WHERE q.n > 2
Range *grouping_split(Enforcer *e, Query *query);

// Whether the keys can be sorted. If not, the block may have no aggregate with DISTINCT or ORDER
// BY, since PostgreSQL cannot compute those for groups that it finds by hashing.
bool grouping_can_sort(Enforcer *e, const Query *query);

// Guesses whether the groups are many and small, as those of an indexed key tend to be. Shortcuts
// skip such groups: they are cheap to judge exactly, and a bound would leave some undecided.
bool grouping_has_small_groups(Enforcer *e, const Query *query);
