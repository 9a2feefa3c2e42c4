// What the rewriter returns for one message: an outcome, the text to send, and a Step that
// describes each statement.
#pragma once

#include "rewriter/enforce/enforce.h"
#include "rewriter/guard/session/doubts.h"
#include "rewriter/guard/session/session.h"
#include "rewriter/guard/session/step_kind.h"
#include "rewriter/observe/observation.h"
#include "sql/print/print.h"

typedef enum RewriteOutcome {
    REWRITE_FAIL,    // a statement fails with `error`; only the `steps` before it run
    REWRITE_PASS,    // send the client's own bytes
    REWRITE_REPLACE, // send `printed`
    // A name is unknown. Make sure that the catalog is right about `doubts`, and call again with
    // `catalog_is_fresh`.
    REWRITE_NEEDS_CATALOG,
    // Run session_probe() on the client's backend connection, and call again.
    REWRITE_NEEDS_FACTS,
} RewriteOutcome;

// One statement of the message. The backend ends each with a CommandComplete, in this order.
typedef struct Step {
    int start, length;               // its bytes in the client's text
    int output_start, output_length; // its bytes in what is sent
    StepKind kind;
    // The prepared statement that `kind` speaks of, or the cursor of a FETCH.
    const char *name;
    bool wrapped;   // a STEP_EXECUTE inside another command, whose command tag stays as it is
    bool analyzes;  // a STEP_EXECUTE in EXPLAIN ANALYZE: see rewriter_refuse_analyze()
    bool declares;  // it opens a cursor
    bool copies_in; // it is a COPY FROM
    // It is a SELECT that writes nothing, so the backend describes its rows before it scans any.
    bool only_selects;
    bool is_point_query; // see point_query.h; set only if it is governed
    // Of int: the offsets in the client's text of the literals that the guard took for plain
    // values. The cache may swap no other.
    Vec plain_values;
    // Its SQL has the client's parameters, and after them one for each Supplied.
    int parameters;
    Vec supplied;
    bool takes_parameters; // it is a plain query or write, or a PREPARE
    bool governed;
    // Its errors and notices may hold governed values, so they must go through redact.h. So must
    // those of anything that has no step: a Sync, or a portal that the proxy does not know.
    bool redacted;
    StepHistory history;
    Enforced enforced;   // zeroed unless governed; it has the policies and the command tag
    const Error *notice; // names the policies that may alter its rows, or NULL
    const Observation *observation; // NULL unless an observed policy concerns it
    SessionChange change;           // for session_sent()
} Step;

// The result for one message. If it is `cacheable`, a PASS or REPLACE may be reused for the same
// rewriter, session_key() and text.
typedef struct Rewrite {
    RewriteOutcome outcome;
    // For a REPLACE, and for a FAIL that has steps. Its spans are offsets in the whole message.
    Printed printed;
    Vec steps;    // of Step; none for an empty query
    bool several; // the message has more than one statement, or may have
    // For a FAIL: the error, whose position counts bytes, and its statement in the client's text.
    Error error;
    int failed_start, failed_length;
    bool unparsable; // the error is the parser's, so it stops all the statements
    Doubts doubts;
    bool cacheable;
    bool has_verdicts; // some step was given a verdict column
    // If true, the result holds for this exact text only. If false, a PASS holds for other values
    // of the steps' `plain_values`, and a REPLACE for other values of those that also have a span.
    // Swapping them shifts the steps' offsets.
    bool literals_matter;
    bool uses_client_user; // the result holds for this user alone
    // The text names relations as the session's search path resolved them. It stays safe if the
    // path changes, but a prepared statement follows the new path only if it is rewritten again.
    bool uses_facts;
} Rewrite;
