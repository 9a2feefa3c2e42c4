// Checks that a statement was rewritten under the right view of the policies. It reads each
// policy's own list of logins, and knows nothing of the classes from which views are made.
#pragma once

#include "base/error.h"
#include "policy/policy.h"

// Refuses the statement if, on a relation whose rows it reads or writes, `view` lacks a policy of
// `all` that holds for the login, or has one that does not.
bool scopes_verify(Arena *arena, const PolicySet *all, const PolicySet *view, const char *login,
                   const Statement *statement, Error *error);
