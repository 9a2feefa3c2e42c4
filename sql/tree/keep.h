// Moves a finished expression out of the arena in which it was built, so that this can be freed
// with all that parsing and the passes have left there. Unlike copy.h, it also copies texts and
// types. The result still points to the catalog, and to each RANGE_ROW. It has no positions.
//
// The expression must be bound, hold no write, and come from parse_expression() or the like rather
// than from a client's statement. It is of no use afterwards.
#pragma once

#include "base/pool.h"
#include "sql/tree/tree.h"

// The result is a tree like any other, in the pool's arena.
Expr *keep_expr(Pool *pool, Expr *expr);
// The result shares equal parts with earlier ones, and so must never be changed. After
//
//     max(t.a) <= 1 OR count(*) > 5
//     max(t.a) <= 2 OR count(*) > 5
//
// the second has only OR, <= and 2 to itself. Some nodes are told apart by their address, and are
// never shared: the root, subqueries, supplied values, and aggregates `over_output`.
Expr *keep_expr_shared(Pool *pool, Expr *expr);
