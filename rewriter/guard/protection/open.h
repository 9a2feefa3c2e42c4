// Which relations a client may use under `ungoverned = refuse`. See docs/identity.md, "Default
// deny".
#pragma once

#include "rewriter/guard/protection/protection.h"

// Whether a policy that holds names this relation, or one of its ancestors, as a source or a sink.
bool open_is_governed(const Guard *guard, const Relation *relation);
// Whether it is governed, or it or an ancestor is in allow_relations. What such a view reads needs
// no opening of its own.
bool open_is_listed(const Guard *guard, const Relation *relation);
// Whether a client may use the relation itself. For a view that is not listed, this says nothing
// of the relations that it reads.
bool open_is_usable(const Guard *guard, const Relation *relation);
