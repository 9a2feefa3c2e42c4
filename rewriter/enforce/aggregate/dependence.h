// Finds that the keys of a GROUP BY determine the row of a subquery that it joins. Each group then
// has that one row's witnesses, however often the join repeats them. Here that holds for `g`:
//
//     SELECT cat, count(*) FROM r JOIN (SELECT cat, avg(x) a FROM r GROUP BY cat) g USING (cat)
//     WHERE x > a GROUP BY cat
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// Whether all the rows in one group of `block` that have a row of `range` have the same one. The
// range is in the block's FROM, and its query must be repeatable. When in doubt, this is false.
bool dependence_on_keys(Enforcer *e, const Query *block, Range *range);
