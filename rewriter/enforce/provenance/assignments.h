// The assignments of a policy's sources to a flow's slots.
#pragma once

#include "rewriter/enforce/provenance/application.h"

// Of Slots: all assignments, or for a symmetric policy a linear number that imply the others.
// Refuses the statement past the option `max_assignments`.
Vec assignments_of(Enforcer *e, const Policy *policy, const Subject *subject);
// The slots that a source can be assigned to. Of int.
Vec assignments_candidates(Enforcer *e, const Policy *policy, const Source *source,
                           const Subject *subject);
