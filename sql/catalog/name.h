// SQL names outside statements: in settings, and in messages.
#pragma once

#include "base/vec.h"

// The names in a list such as `a, "B"` or `a."B"`, folded, unquoted and cut to 63 bytes as
// PostgreSQL does. Of text. NULL gives none.
Vec name_split(Arena *arena, const char *text, char separator);

// `schema.name` as one would type it. `schema` may be NULL.
const char *name_display(Arena *arena, const char *schema, const char *name);
