// UNION, INTERSECT and EXCEPT as UNION ALL and GROUP BY, in which witnesses can merge.
#pragma once

#include "rewriter/enforce/common/enforcer.h"

// As normalise_query(), for a QUERY_SET.
Query *setop_normalise(Enforcer *e, Query *query);
// SELECT <columns> FROM (rows) GROUP BY <columns>, with the ORDER BY and LIMIT of `rows` moved out.
Query *setop_distinct(Enforcer *e, Query *rows);
