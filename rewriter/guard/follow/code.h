#pragma once

#include "rewriter/guard/follow/follower.h"

void code_follow_call(Follower *follower, const Route *route, const Reference *reference);
void code_follow_operator(Follower *follower, const Route *route, const Reference *reference);
void code_follow_type_name(Follower *follower, const Route *route, const Reference *reference);
// The statement handles values of this type; if `made`, it converts something to it.
void code_follow_type(Follower *follower, const Route *route, const Type *type, bool made);
// Call last: the casts and overloads that the types in use bring into play.
void code_follow_implied(Follower *follower, const Route *route);

// For Guard.off_path_operators.
Vec code_off_path_operators(Arena *arena, const Guard *guard);
