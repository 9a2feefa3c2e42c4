// Values out of Arrow's C data interface, as the text that adapter.h asks for.
#pragma once

#include "base/buf.h"
#include "base/error.h"

#include <arrow-adbc/adbc.h>

// Appends row `index` of a batch.
bool arrow_add_row(Buf *row, const struct ArrowSchema *schema, const struct ArrowArray *batch,
                   int64_t index, Error *error);
