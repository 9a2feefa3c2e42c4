// Finds the columns on which it depends what a MASK policy shows of a row.
#pragma once

#include "policy/policy.h"

// The masked columns, those that the constraint reads, and those that a mask combines with a masked
// one, as `shown` in  phone = right(phone, shown).  Of text, in the table's order.
Vec mask_columns_of(Arena *arena, const Policy *policy);
