// Reads and writes SQL names outside statements, as in settings and messages.
#pragma once

#include "base/vec.h"

// Splits text such as `a, "B"` or `a."B"` into a Vec of names. Each is folded to lower case or
// unquoted, and cut to 63 bytes, as PostgreSQL does. NULL gives an empty Vec.
Vec name_split(Arena *arena, const char *text, char separator);

// Returns schema.name as a person would type it, with quotes only where its characters need them.
// `schema` may be NULL.
const char *name_display(Arena *arena, const char *schema, const char *name);
// The same for SQL that a hint suggests: a reserved word gets quotes too.
const char *name_in_sql(Arena *arena, const char *schema, const char *name);
// Lists names (of text) in that form, in about 150 bytes. If there are more, it ends in "and
// <rest>".
const char *name_list(Arena *arena, Vec names, const char *rest);
