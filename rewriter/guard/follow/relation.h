// Checks a statement's use of a relation: reading, writing, creating or altering it. It goes on
// into what that use involves, such as a view's query, a table's children, and the defaults and
// checks that a write evaluates.
#pragma once

#include "rewriter/guard/follow/follower.h"

void relation_follow(Follower *follower, const Route *route, const Reference *reference);
// Checks a relation that a CASCADE drops, or drops a part of.
void relation_follow_cascade(Follower *follower, const Route *route, const Relation *relation);
// For DROP SCHEMA ... CASCADE. Refuses it if the schema holds a function, or anything that a policy
// depends on.
void relation_follow_dropped_schema(Follower *follower, const Route *route, const char *schema);
