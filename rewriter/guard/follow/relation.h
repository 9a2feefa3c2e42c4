#pragma once

#include "rewriter/guard/follow/follower.h"

void relation_follow(Follower *follower, const Route *route, const Reference *reference);
void relation_follow_dropped_schema(Follower *follower, const Route *route, const char *schema);
