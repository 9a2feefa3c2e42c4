// Keeps a constraint's counts and sums from overflowing. Witnesses multiply in a join, so five
// totals of 10,000 rows side by side have 10^20, which is more than the bigint of count(*) holds.
// Such a number is computed as numeric, and stays so wherever that gives the same result:
//
//     CAST(n AS int8) / 2 >= 5   ->   div(CAST(n AS numeric), 2) >= 5
#pragma once

#include "sql/tree/tree.h"

// Casts a whole number to bigint, in a way that overflow_avoid() recognises.
Expr *overflow_narrow(Arena *arena, Expr *number);
// Takes those casts back where only arithmetic lies between them and a comparison, or a cast to
// numeric or a float.
void overflow_avoid(Arena *arena, Expr **constraint);
