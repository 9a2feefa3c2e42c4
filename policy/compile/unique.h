// Finds out whether a constraint's equalities pick at most one row of a dimension, as `u.id =
// r.uid` does if id is a unique key of u. Such a dimension needs a simpler subquery.
#pragma once

#include "sql/tree/tree.h"

// If `conjunct` is `column = value` or `value = column`, for a column of `dimension` and a value
// that does not mention it, returns the column and sets the value. Else NULL.
Expr *unique_equated(const Expr *conjunct, Range *dimension, Expr **value);

// Whether these columns (of Expr) hold one of the dimension's unique keys. A query has one if it
// groups or is DISTINCT.
bool unique_covered(const Range *dimension, Vec columns);

// Whether at most one combination of the dimensions' rows can meet all the conjuncts.
bool unique_match(Arena *arena, Vec dimensions, Vec conjuncts);
