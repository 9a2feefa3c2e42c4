// Searches the syntax of inspected SQL for uses of one column or one parameter. Nothing is bound
// here, so each answer errs on the side of a use.
#pragma once

#include "rewriter/guard/inspect/inspector.h"

// Whether the SQL may read this column of the relation: by its name, by a star, as part of a whole
// row, under another name, or in a join's condition.
bool mentions_column(Arena *arena, const Inspection *inspection, const Relation *relation,
                     const char *column);

// Returns the number of the parameter that `node` is, bare or cast to text. It returns 0 for any
// other node, and if the statement uses the parameter elsewhere than as an argument of set_config
// or current_setting. Such a use could give it a type that changes its text.
int mentions_setting_parameter(Inspector *inspector, const PgQuery__Node *node);
