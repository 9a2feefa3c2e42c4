// Compiles the GROUP BY and TOTALS of a policy, which sort its source's rows into cells, and checks
// that no other policy could be played against those cells. See docs/totals.md.
#pragma once

#include "policy/compile/compilation.h"

// Fills in the policy's `keys` and `totals`. Call it before the constraint is compiled. Each key
// reads nothing but its row, is qualified as a constraint is, and has its `type` set.
bool cells_compile(Compilation *compilation, const Header *header);

// If `policy` has keys, and one of `policies` (of Policy) that is no plain HIDE judges some of the
// same rows for the same login, sets an error that names both and returns false.
bool cells_check_rivals(const Policy *policy, const Header *header, Vec policies, Error *error);
