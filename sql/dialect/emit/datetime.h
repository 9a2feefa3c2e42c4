#pragma once

#include "sql/dialect/emit/emitter.h"

// The template of a call on dates that depends on a constant argument, or NULL.
const char *emit_datetime_template(Emitter *e, Expr *call);
