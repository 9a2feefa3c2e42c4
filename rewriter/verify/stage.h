// Recognises an UPDATE or DELETE that touches only rows which a subquery in its FROM has scanned
// and locked. What was checked on that scan then holds for the target too.
//
//     UPDATE t SET ... FROM (SELECT t.key, ... FROM t ... FOR NO KEY UPDATE) q WHERE t.key = q.key
#pragma once

#include "rewriter/verify/lineage.h"

bool stage_finds_rows(Verifier *v, const Query *write);
