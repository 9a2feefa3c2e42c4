// Refuses what `ungoverned = refuse` closes. With `ungoverned = allow`, these do nothing.
#pragma once

#include "rewriter/guard/follow/follower.h"

// Checks a relation that is read or written. The caller goes on into a view's query.
void closed_check_use(Follower *follower, const Route *route, const Relation *relation);
// Checks a relation that is altered, locked or copied, and all that it reads as a view.
void closed_check_whole(Follower *follower, const Route *route, const Relation *relation);
// Whether the names in a LOCK, a VACUUM or an ANALYZE must be followed.
bool closed_checks_upkeep(const Follower *follower, const Route *route);
// Checks a type that is altered or dropped.
void closed_check_type(Follower *follower, const Route *route, const Reference *reference);
// Checks the name of a relation that is created.
void closed_check_creation(Follower *follower, const Route *route, const Reference *reference);
// Checks a call of a built-in function, which may reach a sequence or a large object.
void closed_check_call(Follower *follower, const Route *route, const Reference *call);
