// Checks HIDE (docs/verdicts.md, "Resolutions"). Each scan of its source must be filtered in the
// very block that has it. The planner may still evaluate other conditions first, unless there is a
// fence between, or a CASE that tests the verdict. So each condition that a hidden value can reach
// must be one that no value makes fail. A CASE must test each scan that its whole condition reads,
// and an EXISTS that reads such a value must have the form that becomes a join. Under an outer
// join, each part of the filter must read the scan, and no hidden value may meet a subquery's.
#pragma once

#include "rewriter/verify/verifier.h"

void hidden_check(Verifier *v);
