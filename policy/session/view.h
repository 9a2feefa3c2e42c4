// Puts a view's query in the place of its name, so that pin.h can write out the time zone in it:
//
//     m.day < (SELECT day FROM today)
//     m.day < (SELECT day FROM (SELECT timezone('Europe/Oslo', now())::date AS day) today)
//
// The client's grants then count for the view's tables, and not its owner's. So this is done only
// if that makes no difference.
#pragma once

#include "policy/session/dependence.h"
#include "sql/tree/tree.h"

// Returns the view's query, marked as a part of a constraint. Returns NULL if one of its relations
// has row security, or if some login may read the view and not that relation.
Query *view_open(Analyser *analyser, const Relation *view);
