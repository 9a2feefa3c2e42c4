// Compiles an expression over one row of a policy's only source, which a column is to read as:
//
//     MASK (phone = right(phone, 2))      CAST(pg_catalog.right(SOLE(phone), 2) AS varchar(12))
//
// It goes through the passes of a constraint, and has the properties that policy/policy.h lists for
// one. So it means the same in every session, or ends the statement.
#pragma once

#include "policy/compile/compilation.h"

// The result has the column's type. Returns NULL and an error with its place in the file.
Expr *row_value_compile(Compilation *compilation, Tokens tokens, const Column *column);
