// Refuses changes to what a policy reads apart from rows and settings: sequences, large objects,
// advisory locks, the seed of random(), comments, and the schema itself. See docs/security.md,
// "Settings".
#pragma once

#include "rewriter/guard/follow/follower.h"

// Whether a policy reads any of those.
bool shared_is_read(const Guard *guard);
// Checks a call that may mean a built-in function.
void shared_check_call(Follower *follower, const Route *route, const Reference *call);
// Checks what the client's statement itself does to comments and to the schema.
void shared_check_statement(Follower *follower, const Route *route);
