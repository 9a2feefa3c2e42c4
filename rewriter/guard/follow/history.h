// Finds what a statement adds to its task's history: the marked relations that it could read, and
// the counted ones that it writes. A partition or a child stands for its ancestors too.
//
// The only count to be had is the one in the command tag. So a write to a counted relation is
// refused unless it is the statement's own, made directly or through plain views.
#pragma once

#include "rewriter/guard/follow/follower.h"

// Call these for each relation that is read, and for the target of each write.
void history_follow_read(Follower *follower, const Route *route, const Relation *relation);
void history_follow_write(Follower *follower, const Route *route, const Reference *write,
                          const Relation *relation);
// For each relation under a view that is written.
void history_follow_under_view(Follower *follower, const Relation *relation);

// These two are for what allow_relations and allow_functions exempt from the checks. They mark what
// a materialized view was filled from, and what a function's body names.
void history_follow_copy(Follower *follower, const Relation *copy);
void history_follow_trusted(Follower *follower, const Routine *routine);
