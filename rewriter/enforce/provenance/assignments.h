// Lists the ways to assign a policy's sources to different slots (docs/verdicts.md, "The verdict").
// Under SOURCE r a, r b, the query FROM r x, r y has two: (a=x, b=y) and (a=y, b=x).
#pragma once

#include "rewriter/enforce/provenance/application.h"

// Returns the assignments, as a list of Slots. For a symmetric policy, which only equates its
// sources and tests each by itself, it returns a linear number that imply all the others. For any
// other, it refuses the statement if there are more than `max_assignments`.
Vec assignments_of(Enforcer *e, const Policy *policy, const Subject *subject);
// The slots that a source can be assigned to. Of int.
Vec assignments_candidates(Enforcer *e, const Policy *policy, const Source *source,
                           const Subject *subject);
