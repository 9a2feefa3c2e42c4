#pragma once

#include "sql/dialect/emit/emitter.h"

// A constant of this type, from its text in PostgreSQL's form.
void emit_literal(Emitter *e, const char *text, const Type *type);
// The unit of a bare number in an interval of this type, such as "day".
const char *emit_interval_unit(const Type *type);
