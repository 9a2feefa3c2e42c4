// Finds the columns that a statement uses (docs/columns.md, "What counts as a use").
//
// A column is used where any clause mentions it, or a reference to its whole row. The exception is
// a plain column in a select list. That is only passed on, and is used if something above uses it:
//
//     SELECT a FROM (SELECT a, b, c + 1 FROM t WHERE d > 0) q        uses a, c and d, but not b
//
// The statement's output, the rows of an INSERT, DISTINCT, a set operation other than UNION ALL and
// a subquery other than EXISTS use all their columns. Assigning a column does not use it. Using a
// generated column uses those that it is computed from.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

typedef struct Uses Uses;

// Views must have been expanded. The result describes the tree as it is now.
const Uses *uses_find(Enforcer *e, const Query *statement);
// What one mention of a CTE uses, as if the CTE's text stood in its place.
const Uses *uses_through(const Uses *uses, const Range *mention);
// Whether the statement uses this column of a range of any kind. Inside a CTE, that is so if any
// one mention of the CTE uses it.
bool uses_column(const Uses *uses, const Range *range, int index);
// Of Range: those that can be evaluated, the targets of writes included, but no joins. The ranges
// in a CTE that nothing reads are not among them.
Vec uses_ranges(const Uses *uses);
