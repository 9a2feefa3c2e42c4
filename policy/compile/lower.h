// Spells out what bare source columns and dimensions mean, as policy.h promises them.
//
// An atom with a bare column c becomes CASE WHEN SINGLE(c) THEN <it, with SOLE(c) for c> END.
// A group `keys AND others` that looks up dimensions becomes
//
//     CASE WHEN SINGLE(each source column of the keys) THEN
//         EXISTS (SELECT FROM dimensions WHERE keys)
//         AND NOT EXISTS (SELECT FROM dimensions WHERE keys AND others IS NOT TRUE) END
//
// and a single EXISTS if the keys are unique. A verdict asks only whether the constraint is true.
// So a group need only be right about being true, or under a NOT about being false, and two values
// do for three.
#pragma once

#include "policy/compile/compilation.h"

Expr *lower_constraint(Compilation *compilation, Expr *constraint);
