// Gives each row of an UPDATE ... FROM a single match, as PostgreSQL does. DuckDB counts a row once
// for each FROM row that matches it, and may return it as often, with values that it did not store.
//
//     UPDATE t SET a = t.a + s.x FROM s WHERE p
//
//     UPDATE t SET a = t.a + m.x
//     FROM (SELECT DISTINCT ON (t.rowid) s.x, t.rowid FROM t, s WHERE p) m
//     WHERE t.rowid = m.rowid
#pragma once

#include "sql/dialect/common/translation.h"

// Rewrites such an update, which is yet to be reshaped, and leaves any other statement alone.
void matches_keep_one(Translation *t, Query *write);
