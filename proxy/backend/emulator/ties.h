// Notes which columns an engine's computed columns and CHECK constraints read, for the policies
// about columns. Their expressions are in the engine's own SQL, so they are only searched for
// names. That may find too many columns, never too few.
#pragma once

#include "sql/catalog/catalog.h"

// `column` is the computed one, or NULL for a CHECK. A NULL `expression` reads every column.
void ties_add(Arena *arena, Relation *table, Column *column, const char *expression);
