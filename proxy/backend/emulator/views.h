// Reads an engine's views as PostgreSQL's SQL, so that policies can be enforced through them. A
// view whose query would mean something else in PostgreSQL stays a foreign table.
#pragma once

#include "proxy/backend/emulator/schema.h"

// Sets the view's `definition` and `reads`, if its CREATE VIEW binds. `default_schema` is the
// engine's name for the schema "public".
void views_define(const Schema *schema, Arena *arena, Relation *view, const char *sql,
                  const char *default_schema);
// Turns a view back into a foreign table if its definition would not give the same rows as the
// engine's view.
void views_keep_exact(const Schema *schema, Arena *arena);
