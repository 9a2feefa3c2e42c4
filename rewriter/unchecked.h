// Describes the statements of a login that no policy binds. They are sent as they are, whatever
// they do, but the relay must still know which of them prepare, copy or change the session.
#pragma once

#include "rewriter/guard/inspect/inspection.h"
#include "rewriter/result.h"
#include "sql/parse/raw.h"

// Inspects a statement, and refuses nothing.
// It fails only if the statement names the proxy's own state.
bool unchecked_inspect(Arena *arena, const char *sql, const RawStatement *raw,
                       Inspection *inspection, Error *error);
// Lets a message pass that the parser has failed on, as one step that may do anything. Returns
// false if it must fail all the same.
bool unchecked_pass_unparsed(Arena *arena, const char *sql, Rewrite *rewrite);
// Whether the statement may change what a name in the catalog means to other sessions.
bool unchecked_changes_catalog(const Catalog *catalog, const Inspection *inspection);
