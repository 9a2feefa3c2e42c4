// Checks what DROP TYPE or DROP DOMAIN would take with it under CASCADE.
#pragma once

#include "rewriter/guard/follow/follower.h"

// Refuses the statement if it would reach anything that a policy depends on, or code.
void cascade_follow_type(Follower *follower, const Route *route, const Reference *reference);
