// Finds the relations that a name in a statement could mean, and has relation.h and cascade.h check
// each. If that would refuse or govern the statement, it resolves the name and checks only that
// one. A name that is being created must not shadow one that a policy uses.
#pragma once

#include "rewriter/guard/follow/follower.h"

void relation_name_follow(Follower *follower, const Route *route, const Reference *reference);
