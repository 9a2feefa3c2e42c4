// One SELECT to run in a client's session. The names that it is about are parameters, so there are
// only a few such texts, and the backend can keep a plan for each.
#pragma once

#include "base/vec.h"

typedef struct SessionQuery {
    const char *sql;
    Vec parameters; // of text
} SessionQuery;

// Adds a parameter of type name[]. `names` is of text.
void session_query_add_names(Arena *arena, SessionQuery *query, Vec names);
// Reads such a parameter. The subquery hides its value from the planner, which would otherwise
// make a new plan for each value.
#define SESSION_QUERY_NAMES(number) "((SELECT $" #number "::pg_catalog.name[])::pg_catalog.name[])"
