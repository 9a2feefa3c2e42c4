// Decides whether an UPDATE or a DELETE can write at most one row, because its WHERE gives a value
// for each column of a unique key:
//
//     UPDATE t SET a = 1 WHERE id = $1 AND b > 0
//
// The comparison must be the key's own. A bigint that is compared with a float, or a varchar with a
// char(n), can equal it in several rows.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

bool one_row_is_picked(Enforcer *e, const Query *write);
