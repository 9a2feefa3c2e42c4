// Turns the calls of pgweir's own functions, such as pgweir.claim('tenant'), into the values that
// the proxy supplies (sql/tree/supplied.h).
#pragma once

#include "policy/compile/compilation.h"

// Replaces the node if it is such a call, or sets the compilation's error if it is a wrong one.
// Call it for a node before its children.
void supplied_replace(Compilation *compilation, Expr **place);
