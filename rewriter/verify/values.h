// Checks that a policy which reads the sink's or the output's columns judges the values that are
// released (docs/verdicts.md, "Writes"). The verdict must read the very place where each value is
// computed, through a fence. An action that judges in its own condition has copies instead, so
// there the verdict must read all that the value reads, and the value must not be volatile.
#pragma once

#include "rewriter/verify/gates.h"

// Gives a mark to each place where a released value is computed. Call it before asking for any
// lineage.
void values_mark(Verifier *v, const Statement *statement);
// `gates` are those that the rows of the action have passed.
void values_check_action(Verifier *v, const Query *write, const Action *action, Vec gates);
void values_check_output(Verifier *v, const Statement *statement);
