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
// Which Reads may matter to a UDF for the members that it does not name. None does if it plainly
// takes members only by name. Drivers set the time zone, so that counts only if the code has a date
// or a time in it.
unsigned body_of_unnamed_members(Analyser *analyser, const Routine *udf);
