// Checks and compiles what a policy says about single columns: a source's column list, and masks.
//
// The load fails if the table itself would give a masked value away: by a generated column that is
// computed from it and is not masked too, or by the partition in which it puts the row.
#pragma once

#include "policy/compile/compilation.h"

// Fills in the `columns` of the policy's sources, and its `masks`.
bool column_rules_compile(Compilation *compilation, const Header *header);
