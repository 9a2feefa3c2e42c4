// The first look at any statement: refuses the kinds that are not known to be safe, and lists every
// name that the others use. It walks libpg_query's message descriptors, so no node is missed.
// It knows no catalog; reach.h judges the names.
#pragma once

#include "rewriter/guard/inspect/inspection.h"
#include "sql/parse/raw.h"

bool inspect_statement(Arena *arena, const char *sql, const RawStatement *raw,
                       Inspection *inspection, Error *error);

// For SQL from the catalog: the queries of a view or a function. Other statements are refused.
bool inspect_stored(Arena *arena, const char *sql, Inspection *inspection, Error *error);
