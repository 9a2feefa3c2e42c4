// Checks what dropping a type, a relation or a schema would take with it under CASCADE.
#pragma once

#include "rewriter/guard/follow/follower.h"

// Each of these refuses the statement if it would reach anything that a policy depends on, or code.
void cascade_follow_type(Follower *follower, const Route *route, const Reference *reference);
// For a relation that the reference names. It does nothing unless that has CASCADE.
void cascade_follow_reference(Follower *follower, const Route *route, const Reference *reference,
                              const Relation *relation);
void cascade_follow_schema(Follower *follower, const Route *route, const char *schema);
// The relation's sequences, children and row type go with it, and so does whatever uses those.
void cascade_follow_relation(Follower *follower, const Route *route, const Relation *relation);
// Does the same for each relation that the session may have given this name since the catalog was
// read.
void cascade_follow_former_names(Follower *follower, const Route *route, const char *name);
