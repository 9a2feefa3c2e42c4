// Decides what becomes of one message of SQL: it passes, is replaced, or fails. It does no I/O:
// when it must know more, it says so, and is asked again.
#pragma once

#include "rewriter/enforce/enforce.h"
#include "rewriter/guard/session/session.h"
#include "rewriter/guard/session/step_kind.h"
#include "sql/dialect/dialect.h"
#include "sql/print/print.h"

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

typedef enum RewriteOutcome {
    REWRITE_PASS,    // send the client's own bytes
    REWRITE_REPLACE, // send `printed`
    REWRITE_FAIL,    // the client gets `error`; no statement of the message runs
    // A name is unknown. Bring the catalog up to date, and ask again with `catalog_is_fresh`.
    REWRITE_NEEDS_CATALOG,
    // Run session_probe() on the client's backend connection, and ask again.
    REWRITE_NEEDS_FACTS,
} RewriteOutcome;

// One statement of the message. The backend ends each with a CommandComplete, in this order.
typedef struct Step {
    int start, length;               // its bytes in the client's text
    int output_start, output_length; // its bytes in what is sent
    StepKind kind;
    const char *name;
    bool wrapped;  // a STEP_EXECUTE inside another command, whose command tag stays as it is
    bool analyzes; // a STEP_EXECUTE in EXPLAIN ANALYZE: see rewriter_refuse_analyze()
    bool governed;
    // Its errors and notices go through mask.h. So must those of anything that has no step: a
    // Sync, or a portal that the proxy does not know.
    bool redacted;
    Enforced enforced;    // zeroed unless governed; it has the policies and the command tag
    const Error *notice;  // names the policies that may alter its rows, or NULL
    SessionChange change; // for session_sent()
} Step;

// A PASS or REPLACE may be cached under the rewriter, session_key() and the text.
typedef struct Rewrite {
    RewriteOutcome outcome;
    Printed printed; // for a REPLACE; its spans are offsets in the whole message
    Vec steps;       // of Step, for a PASS or REPLACE; none for an empty query
    Error error;     // for a FAIL; its position counts bytes
    bool cacheable;
    // It holds for this very text. If not, a PASS holds whatever its numbers and strings are, and
    // a REPLACE whatever those are that have a span; the steps' offsets then shift.
    bool literals_matter;
    bool uses_client_user; // it holds for this user alone
    // It names relations as the session's facts resolved them. It stays safe when those change,
    // but a prepared statement follows the search path only if it is rewritten again.
    bool uses_facts;
} Rewrite;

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
