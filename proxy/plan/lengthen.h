// Turns the rewrite of a shortened text (shorten.h) into that of the client's own.
//
// That holds only if the guard took each literal of the lists for a plain value and, wherever the
// output has a list, it has all its items in order, between commas, with their literals unchanged,
// and alike if their skeletons are. Each missing item is then written as its model was:
//
//     VALUES (1), (2), (3), (4), (5)      the client's text, of which (4) is taken out
//     VALUES (CAST(1 AS int8)), (CAST(2 AS int8)), (CAST(3 AS int8)), (CAST(5 AS int8))
//                                                                    ^ (CAST(4 AS int8)),
#pragma once

#include "proxy/plan/shorten.h"
#include "rewriter/rewriter.h"

// Does as rewriter_run(), and saves the work of long lists where it can. `limit` is the rewriter's
// max_rewritten_bytes.
void lengthen_rewrite(Arena *arena, const Rewriter *rewriter, const RewriteRequest *request,
                      size_t limit, Rewrite *rewrite);
