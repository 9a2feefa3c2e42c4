// Rejects a CSV cell that has two readings beside the type that it is compared with, such as 1.500
// beside an integer, or 01.06.2024 beside a date. policy/read/cell.h has noted each cell's form.
#pragma once

#include "policy/compile/compilation.h"

// Checks the cells among the direct operands of `expr`, and sets the compilation's error.
void ambiguous_check_cells(Compilation *compilation, const Expr *expr);
