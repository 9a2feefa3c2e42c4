// Finds what code can read of the session from its words alone, which works for PL/pgSQL as for
// SQL. It notes every relation, function and type that a word could mean, and assumes that values
// of all those types may be converted into each other. Dynamic SQL may read anything.
#pragma once

#include "policy/session/dependence.h"

void body_of_routine(Analyser *analyser, const Routine *routine, Dependence *found);
// The same for SQL that the backend printed from a stored tree, whose names are settled. `table`,
// unless it is NULL, has the columns that it may use.
void body_of_condition(Analyser *analyser, const char *sql, const Relation *table,
                       Dependence *found);
