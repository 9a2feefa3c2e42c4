// Finds what a constraint reads, apart from tables and settings, that a client could change. See
// docs/security.md, "Settings".
//
// For a SharedState, such as the large objects, the guard refuses the change. What any statement
// changes, such as lastval() or pg_locks, is "unsteady", and the policy's statements are refused.
// A function or a view that describes the server is unsteady unless it is listed in state.c.
#pragma once

#include "policy/session/dependence.h"

// Notes a call of a built-in function. `strings` (of text) has its constant arguments, and
// `first_is_constant` says whether the first argument is one.
void state_of_call(Analyser *analyser, const Routine *builtin, Vec strings, bool first_is_constant,
                   Dependence *found);
// Notes a read of a table or a view of the catalog.
void state_of_relation(Analyser *analyser, const Relation *builtin, Dependence *found);
// Notes a string that the backend may look up as a relation, as in 'orders'::regclass.
void state_of_name(Analyser *analyser, const char *text, Dependence *found);
