// Asks the backend about a lowered constraint, by having it describe a SELECT over the policy's
// relations. Questions that differ only in tables, columns of the same type or plain constants are
// asked once, so that very many policies need few round trips. After a schema change, one that
// involves nothing but built-ins is not asked again, so a lock on a table holds nothing up.
#pragma once

#include "policy/compile/compilation.h"

// Qualifies the aggregates over the bag, and sets their types and those of their arguments.
bool describe_aggregate_types(Compilation *compilation, Expr *constraint);
// Whether the backend takes it as a condition. What uses _OUTPUT_ has no type yet, and is left out.
bool describe_is_valid(Compilation *compilation, Expr *constraint);
