// Checks a statement's use of a relation: reading, writing or altering it. It goes on into what
// that use involves, such as a view's query, a table's children, and the defaults and checks that a
// write evaluates.
#pragma once

#include "rewriter/guard/follow/follower.h"

// A reference with CASCADE also needs cascade_follow_reference(), which checks that it may be
// altered.
void relation_use(Follower *follower, const Route *route, const Reference *reference,
                  const Relation *relation);
// Checks that a client may alter, truncate or drop this one relation, whatever its children.
void relation_check_alterable(Follower *follower, const Route *route, const Relation *relation);
// Refuses a shard of Citus, which holds a table's rows under another name. It goes by the name,
// because Citus hides shards from pg_class.
void relation_check_not_shard(Follower *follower, const Route *route, const char *schema,
                              const char *name);
