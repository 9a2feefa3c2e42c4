// Turns what PGN adds to SQL into plain SQL, in a bound tree.
//
//     UNIQUE c        min(c) = max(c), or a distinct count for a type without them
//     LLM(t)          a call of the function that the settings name
//     CURRENT_USER    an EXPR_CLIENT_USER
//
// It also rejects what a constraint must not do, and warns of a percentage beside an integer.
#pragma once

#include "policy/compile/compilation.h"

bool addition_replace(Compilation *compilation, Expr **constraint);
bool addition_replace_in_query(Compilation *compilation, Query *query);
