// Decides what becomes of one message of SQL: it passes, is replaced, or fails. It does no I/O:
// when it must know more, it says so, and is asked again.
#pragma once

#include "rewriter/enforce/enforce.h"
#include "rewriter/guard/session/session.h"
#include "rewriter/result.h"
#include "sql/dialect/dialect.h"

typedef struct RewriterOptions {
    EnforceOptions enforce;
    Vec allow_functions, allow_relations; // of text: `name` or `schema.name`, as in SQL
    size_t max_rewritten_bytes;
    const Dialect *relayed_dialect; // if set, every statement is translated to it
} RewriterOptions;

// A catalog, the policies checked against it, and options. Immutable, so any thread may use it.
typedef struct Rewriter Rewriter;

// It lives in `arena`, and points to the catalog and the policies.
const Rewriter *rewriter_new(Arena *arena, const Catalog *catalog, const PolicySet *policies,
                             const RewriterOptions *options);
const PolicySet *rewriter_policies(const Rewriter *rewriter);

typedef struct RewriteRequest {
    const char *sql; // the text of a Query or Parse message
    const char *client_user;
    const Session *session;
    bool catalog_is_fresh; // it was found current after this message arrived
} RewriteRequest;

// The result lives in `arena`, and may point into the rewriter, but not into the request.
// It needs a stack of 8 MB.
void rewriter_run(Arena *arena, const Rewriter *rewriter, const RewriteRequest *request,
                  Rewrite *rewrite);

// The error for a step that `analyzes` a prepared statement that is governed, or is not known.
void rewriter_refuse_analyze(Error *error);

// Whether a client may send this start-up parameter; `options` is taken apart. The proxy itself
// adds standard_conforming_strings=on after the client's parameters, which RESET then returns to.
bool rewriter_check_startup(const Rewriter *rewriter, const char *name, const char *value,
                            Error *error);

// What the policies cannot cover in this database, for `pgweir check`. Of text.
Vec rewriter_warnings(Arena *arena, const Rewriter *rewriter);
// More of the same, about triggers, rules, keys and grants: a SELECT for PostgreSQL, with one
// warning in each row.
const char *rewriter_warnings_query(Arena *arena, const Rewriter *rewriter);
