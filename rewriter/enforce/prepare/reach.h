// Works out where PostgreSQL's planner could evaluate an expression.
//
// It merges a block with the subqueries in its FROM, and with an EXISTS or IN at the top of its
// conditions. Those are one *level*, within which conditions move. Any other subquery is planned by
// itself, and gets the values of outer columns as parameters.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// What is known of one statement.
typedef struct Levels {
    Enforcer *e;
    // The subqueries in expressions will be sent as they stand. If not, a later pass may turn them
    // into joins, so everything counts as one level.
    bool apart;
    Map first;    // by Query and by Range: the first block of its level
    Map nullable; // the set of Ranges whose columns a join or a grouping set can make NULL
    // The set of Queries and Ranges whose conditions the planner may make those of an outer join,
    // or of a NOT EXISTS. There it does not test one that reads no column before the others.
    Map outer_joined;
    Map whole;           // the set of Queries whose whole row is used
    bool has_outer_join; // or something that is planned like one
    int steps;
} Levels;

typedef struct Reach {
    Vec columns; // of EXPR_COLUMN: those that it reads, directly or through subqueries in FROM
    Vec ranges;  // of Range: theirs, and others at which the planner may compute one of them
    bool floats; // the planner could evaluate it at the scan of any table
    bool outer;  // a column is of a range that is not in the FROM of the block that reads it
} Reach;

Levels reach_levels(Enforcer *e, const Query *statement, bool apart);
// Counts a step. Once this is true, every result is incomplete and must not be relied on.
bool reach_gives_up(Levels *levels);
// The reach of an expression that stands in `block`. With a NULL block, that is on all levels.
Reach *reach_of(Levels *levels, const Query *block, const Expr *expr);
// The columns that the expression itself takes from the block's level. Of EXPR_COLUMN.
Vec reach_columns(Levels *levels, const Query *block, const Expr *expr);
// The EXISTS, IN or ANY that a condition is, under any NOT. NULL if it is none.
const Expr *reach_sublink(const Expr *condition);
