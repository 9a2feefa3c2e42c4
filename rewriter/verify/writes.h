// Checks each action of a write: its rows owe nothing, and have passed a gate of each policy of the
// sink that needs no source to apply (docs/verdicts.md, "Writes").
#pragma once

#include "rewriter/verify/verifier.h"

void writes_check(Verifier *v, const Query *write);
