// Finds the columns that a login may not write, in tables of which it may write others. A write
// under a UDF names every column that the function could change, and must leave those out.
#pragma once

#include "policy/compile/set.h"

// Fills in the set's `withheld`, if one of its policies has a UDF.
void grants_read(PolicySet *set, Fresh *fresh);
// Whether that still holds, now that these relations (of Relation) are new or have changed. False
// if it cannot be told.
bool grants_still_hold(const PolicySet *set, Vec relations, Fresh *fresh);
