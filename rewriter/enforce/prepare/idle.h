// Applies a source's column list (docs/columns.md). Such a source is *idle* at a scan through which
// the statement uses none of its columns, and is not assigned to that scan's slot.
//
// Each mention of a CTE counts as its text written out. So where two mentions use different ones of
// the listed columns, each gets a copy of the CTE:
//
//     WITH c AS (SELECT * FROM t) SELECT a.listed, b.other FROM c a, c b
//     WITH c AS (SELECT * FROM t), d AS (SELECT * FROM t) SELECT a.listed, b.other FROM c a, d b
//
// A CTE that could give other rows the second time is not copied. A source is then idle at a
// mention of it, and so at all the scans behind that mention.
#pragma once

#include "rewriter/enforce/prepare/uses.h"

// Sets the `idle_sources` of each scan, and returns the uses that they follow from. It returns NULL
// if the statement scans no relation with a column list or a mask. Views must have been expanded.
const Uses *idle_mark(Enforcer *e, Query *statement);
