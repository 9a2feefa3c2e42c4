// The rewriter's entry point. It decides what becomes of one message of SQL: the message passes as
// it is, is replaced by SQL that enforces the policies, or fails at one of its statements.
//
// The rewriter does no I/O. When it needs a newer catalog, or facts about the client's session, it
// says so in its result. The caller fetches them and calls it again.
#pragma once

#include "rewriter/enforce/enforce.h"
#include "rewriter/guard/session/session.h"
#include "rewriter/result.h"
#include "sql/dialect/dialect.h"

typedef struct RewriterOptions {
    EnforceOptions enforce;
    Vec allow_functions, allow_relations; // of text: `name` or `schema.name`, as in SQL
    bool refuse_ungoverned;               // the setting `ungoverned`
    size_t max_rewritten_bytes;
    const Dialect *relayed_dialect; // if set, every statement is translated to it
    // For observed policies: the engine's dialect if it is not PostgreSQL, and else what roles may
    // read.
    const Dialect *dialect;
    const struct Grants *grants;
} RewriterOptions;

// A catalog, the policies checked against it, and options. Immutable, so any thread may use it.
typedef struct Rewriter Rewriter;

// The result lives in `arena`. It points to the catalog and the policies, which must outlive it.
const Rewriter *rewriter_new(Arena *arena, const Catalog *catalog, const PolicySet *policies,
                             const RewriterOptions *options);
const Catalog *rewriter_catalog(const Rewriter *rewriter);
const PolicySet *rewriter_policies(const Rewriter *rewriter);

// Logins of one class get the same rewrites, except where these say `uses_client_user`.
int rewriter_class_of(const Rewriter *rewriter, const char *login);
// Whether no policy binds this class, so that its statements pass as if there were no proxy.
bool rewriter_lets_pass(const Rewriter *rewriter, int class);

// Whether any policy is observed, for any login.
bool rewriter_observes(const Rewriter *rewriter);

// Whether the policies have no concern with tables of this name, however these come and go.
bool rewriter_ignores(const Rewriter *rewriter, const char *name);

// The parameter types that a Parse message declares: OIDs of four bytes, in network order.
typedef struct DeclaredTypes {
    const char *oids;
    size_t size;
} DeclaredTypes;

typedef struct RewriteRequest {
    const char *sql; // the text of a Query or Parse message
    DeclaredTypes types;
    const char *client_user;
    const Session *session;
    bool catalog_is_fresh; // the catalog was checked after this message arrived
    // The caller cannot get a fresh catalog, or the session's facts. A statement that needs them
    // then fails.
    bool catalog_is_lost, facts_are_lost;
    bool cut_short;        // `sql` is only the first max_statement_bytes of a longer message
    bool without_verdicts; // observed policies are not evaluated, and are reported as unknown
} RewriteRequest;

// Decides one message. The result lives in `arena`, and may point into the rewriter, but not into
// the request. The calling thread needs a stack of 8 MB.
void rewriter_run(Arena *arena, const Rewriter *rewriter, const RewriteRequest *request,
                  Rewrite *rewrite);

// Sets the error for EXPLAIN ANALYZE EXECUTE of a prepared statement that is governed or unknown.
// Only the caller knows the session's prepared statements, so it makes that check.
void rewriter_refuse_analyze(Error *error);

// Whether a client may send this start-up parameter. Each setting inside `options` is checked too.
// The proxy adds standard_conforming_strings=on after the client's parameters, so that RESET
// returns to that value.
bool rewriter_check_startup(const Rewriter *rewriter, const char *login, const char *name,
                            const char *value, Error *error);

// Tells the session of a start-up parameter, or with a NULL value of one of `bound_settings`.
void rewriter_note_setting(Session *session, const char *name, const char *value);

// Whether a client may give a setting this value, which is NULL if it is not known. It serves for a
// step's `bound_settings`, and adds the change's SessionEffects to `effects`.
bool rewriter_check_setting(const Rewriter *rewriter, const char *login, const char *name,
                            const char *value, unsigned *effects, Error *error);

// Returns lines (of text) for `pgweir check`: which tables are governed, open or closed.
Vec rewriter_coverage(Arena *arena, const Rewriter *rewriter);
// Returns warnings (of text) for `pgweir check`: ways to governed rows that no policy covers.
Vec rewriter_warnings(Arena *arena, const Rewriter *rewriter);
// Returns a SELECT for PostgreSQL that finds more warnings, one in each row. They concern triggers,
// rules, foreign keys and grants, which the catalog does not hold in full.
const char *rewriter_warnings_query(Arena *arena, const Rewriter *rewriter);
