// The guard's entry point. The guard decides whether a statement is allowed at all, and whether
// policies govern it. docs/refusals.md has the rules. It takes two steps:
//
//     inspect/   refuses unsafe kinds of statement, and lists the names that the statement uses
//     follow/    follows each name through the catalog, into views, defaults and functions
//
// If the Findings have a source or a sink, the statement is governed and must be rewritten.
#pragma once

#include "rewriter/guard/follow/findings.h"
#include "rewriter/guard/resolve/lookup.h"
#include "sql/parse/raw.h"

// Works out what the policies protect in this catalog. The two lists (of text) are the settings of
// the same names, and `closed` is `ungoverned = refuse`. The result lives in `arena`, and is
// immutable.
const Guard *guard_new(Arena *arena, const Catalog *catalog, const PolicySet *policies,
                       Vec allow_functions, Vec allow_relations, bool closed);
// The same for a view of `whole`'s policies. It shares with `whole` what does not depend on them.
const Guard *guard_for_view(Arena *arena, const Guard *whole, const PolicySet *view, bool closed);

// Refuses a message that this session's backend might cut into other tokens than our parser does.
// Call it before parsing.
bool guard_check_lexing(const SessionFacts *facts, const char *sql, Error *error);

// Checks one statement of the message `sql`, and returns false if it is refused. `findings` must
// start zeroed. Even after a refusal, `findings->stale` says whether a newer catalog might give
// another answer. Between two statements of a message, call lookup_advance().
bool guard_check_statement(Lookup *lookup, const char *sql, const RawStatement *raw,
                           Inspection *inspection, Findings *findings, Error *error);

// Whether a client may send this start-up parameter.
bool guard_check_startup(const Guard *guard, const char *name, const char *value, Error *error);
