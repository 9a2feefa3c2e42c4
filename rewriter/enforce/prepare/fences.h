// Finds the scans that a condition which is not leakproof could reach.
//
// A planner evaluates the conditions on a table in any order, moves them down from outer blocks,
// derives new ones from equalities, and tries them on its statistics. That is fine for a leakproof
// condition, and lets it use an index. A table with hidden rows that any other condition could
// reach must be read behind a fence.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

typedef struct Fences {
    Map ranges;       // the set of Ranges that such a condition could reach
    Map columns;      // the set of their columns that it could read, by range and index
    bool all_ranges;  // it could end up at any scan
    bool all_columns; // and read any column
} Fences;

Fences fences_find(Enforcer *e, const Query *statement);
// Whether the statement has any such condition that reads a column, or could reach any scan.
bool fences_any(const Fences *fences);
// Whether the planner may put SQL that is not in the tree in the range's place: it is a view that
// was not expanded, or a function that is not built in.
bool fences_is_unseen(const Range *range);
bool fences_cover_range(const Fences *fences, const Range *range);
bool fences_cover_column(const Fences *fences, const Range *range, int index);
