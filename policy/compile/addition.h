// Replaces what the policy language adds to SQL, in a bound tree. See docs/policies.md,
// "Constraints".
//
//     UNIQUE c        becomes min(c) = max(c), or a distinct count for a type without min and max
//     LLM(t)          becomes a call of the function that the setting llm_function names
//     CURRENT_USER    becomes an EXPR_CLIENT_USER, the name that the client logged in with
//
// It also rejects a constraint that writes, and warns of a percentage that is compared with an
// integer.
#pragma once

#include "policy/compile/compilation.h"

bool addition_replace(Compilation *compilation, Expr **constraint);
bool addition_replace_in_query(Compilation *compilation, Query *query);
