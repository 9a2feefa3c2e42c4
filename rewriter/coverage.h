// Says which tables the policies cover, for `pgweir check`.
#pragma once

#include "rewriter/guard/protection/protection.h"

// Returns a line of text for each table, sorted: "governed: NAME", "open: NAME" or "closed: NAME",
// perhaps with a remark. `all` has every enforced policy, and `common` those of an unlisted login.
Vec coverage_lines(Arena *arena, const Guard *all, const Guard *common);
