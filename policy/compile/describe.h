// Has the backend supply a constraint's types and check it. Each such "question" is a SELECT over
// the policy's relations, which the backend describes but does not run.
//
// Questions that differ only in tables, in columns of the same type or in plain constants are sent
// once, so that very many policies need few round trips. After a schema change, the earlier answer
// is reused for a question that involves only built-ins, so that a lock on a table delays nothing.
#pragma once

#include "policy/compile/compilation.h"

// Qualifies the aggregates over the witnesses, and sets their types and those of their arguments.
bool describe_aggregate_types(Compilation *compilation, Expr *constraint);
// Whether the backend accepts the constraint as a condition. The parts that use _OUTPUT_ are left
// out, because their types are known only for a particular statement.
bool describe_is_valid(Compilation *compilation, Expr *constraint);
