// Spells the calls on dates and times that no fixed template can express.
#pragma once

#include "sql/dialect/emit/emitter.h"

// Returns the template of a call that depends on a constant argument, such as the 'year' in
// date_trunc('year', d). Returns NULL for any other call.
const char *emit_datetime_template(Emitter *e, Expr *call);
