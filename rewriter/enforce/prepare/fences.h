// Finds the conditions that are not leakproof, and decides how each is kept from hidden rows.
//
// A planner evaluates the conditions on a table in any order, moves them down from outer blocks,
// derives new ones from equalities, and tries them on its statistics. That is fine for a leakproof
// condition, and lets it use an index. Any other gets a shield (shields.h) where that is known to
// be enough. Failing that, each table with hidden rows that it could reach is read behind a fence.
#pragma once

#include "rewriter/enforce/prepare/shields.h"

typedef struct Fences {
    Vec shields;         // of Shield: the conditions that need no fence
    Map ranges;          // the set of Ranges that the other conditions could reach
    Map columns;         // the set of their columns that those could read, by range and index
    bool all_ranges;     // one could end up at any scan
    bool all_columns;    // and read any column
    bool shields_target; // the shields also keep all conditions from a target's hidden rows
    Map outer_joined;    // see Levels
    bool may_move;       // a later pass may move subqueries
} Fences;

Fences fences_find(Enforcer *e, const ShieldSource *source, const Query *statement);
// Whether the statement has any such condition that reads a column, or could reach any scan.
bool fences_any(const Fences *fences);
// Whether the planner may put SQL that is not in the tree in the range's place: it is a view that
// was not expanded, or a function that is written in SQL.
bool fences_is_unseen(const Range *range);
// Whether the conditions on the range could become those of an outer join.
bool fences_may_outer_join(const Fences *fences, const Range *range);
bool fences_cover_range(const Fences *fences, const Range *range);
bool fences_cover_column(const Fences *fences, const Range *range, int index);
