// Reads an engine's views as PostgreSQL's SQL, where that means the same. The rest stay foreign.
#pragma once

#include "proxy/backend/emulator/schema.h"

// Sets the view's `definition` and `reads`, if its CREATE VIEW binds. `home` is the engine's name
// for the schema "public".
void views_define(const Schema *schema, Arena *arena, Relation *view, const char *sql,
                  const char *home);
// Takes the definition from each view that would not give what the engine's own gives.
void views_keep_exact(const Schema *schema, Arena *arena);
