// Converts rows from Arrow's C data interface into the form that Adapter.next returns.
#pragma once

#include "base/buf.h"
#include "base/error.h"

#include <arrow-adbc/adbc.h>

// Appends row `index` of a batch.
bool arrow_add_row(Buf *row, const struct ArrowSchema *schema, const struct ArrowArray *batch,
                   int64_t index, Error *error);
