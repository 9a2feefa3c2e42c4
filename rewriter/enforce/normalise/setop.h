// Turns DISTINCT, UNION, INTERSECT and EXCEPT into UNION ALL and GROUP BY, where the witnesses of
// equal rows can be merged by aggregates:
//
//     SELECT x FROM a UNION SELECT x FROM b
//     SELECT x FROM (SELECT x FROM a UNION ALL SELECT x FROM b) GROUP BY x
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// As normalise_query(), for a QUERY_SET.
Query *setop_normalise(Enforcer *e, Query *query);
// SELECT <columns> FROM (rows) GROUP BY <columns>, with the ORDER BY and LIMIT of `rows` moved out.
Query *setop_distinct(Enforcer *e, Query *rows);
