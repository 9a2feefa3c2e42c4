// Answers EXPLAIN on another engine.
//
// An engine plans with what it knows of the rows. DuckDB, for one, plans `WHERE cost > 900` as an
// empty result just if no row has such a cost, hidden rows included. So the engine is asked only
// about a statement that no policy governs. The rewriter gives any other the option ENGINE_PLAN
// off, and its plan is the one that PostgreSQL shows for a foreign table, which no row can affect:
//
//     Foreign Scan on DuckDB
//       Remote SQL: SELECT ...
#pragma once

#include "sql/dialect/common/translation.h"
#include "sql/parse/options.h"

#define EXPLAIN_COLUMN "QUERY PLAN"

// Returns the engine's own EXPLAIN of a translated statement. Returns NULL if the engine is not to
// be asked, and then refuses ANALYZE.
const char *explain_in_engine(Translation *t, const ExplainOptions *options, const char *sql);

// Returns the rows (of text) of the plan above.
Vec explain_as_foreign(const Translation *t, const ExplainOptions *options, const char *sql);

// Returns a query of constants that yields those rows, for an engine whose replies are relayed. It
// takes the parameters that the statement takes.
const char *explain_as_query(const Translation *t, const ExplainOptions *options, const char *sql);
