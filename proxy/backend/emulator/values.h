// Converts result values to PostgreSQL's text or binary form, and parameters from those forms.
#pragma once

#include "base/buf.h"
#include "base/error.h"
#include "base/vec.h"
#include "sql/catalog/type.h"

// Appends a value that an adapter gave as text. That text may be loose: 1 for true, a double for a
// numeric, a timestamp with any offset. `scratch` is for this call alone.
void values_add(Buf *out, Arena *scratch, const char *text, const Type *type, bool binary);
// Appends an adapter's row as the body of a DataRow. `columns` is of Column, and `binary` has a
// flag for each, or is NULL for text.
void values_add_row(Buf *out, const char *row, Vec columns, const bool *binary);
// Returns a parameter's value as text, or NULL on error.
const char *values_read(Arena *arena, const char *bytes, size_t length, const Type *type,
                        bool binary, Error *error);
