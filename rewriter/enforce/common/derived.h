// Follows a scan to the tables that it reaches, and a generated column to its inputs. Columns go by
// name, since a child table may have them in another order.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// The tables whose rows a scan or a write of the range reaches: its own, and its children and
// partitions unless it has ONLY. Of Relation. Any other kind of range has none.
Vec derived_tables(Enforcer *e, const Range *range);
// The columns from which any of the range's tables generates this one. Of text.
Vec derived_inputs(Enforcer *e, const Range *range, int index);
