// Prints constants in the engine's SQL.
#pragma once

#include "sql/dialect/emit/emitter.h"

// Prints a constant of this type, given its text in PostgreSQL's form.
void emit_literal(Emitter *e, const char *text, const Type *type);

// Returns the unit of a bare number in an interval of this type: "day" for INTERVAL '3' DAY.
const char *emit_interval_unit(const Type *type);
