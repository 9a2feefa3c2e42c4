// What the relay keeps of a rewrite: the SQL to send, and how to treat the replies. One plan serves
// all texts that differ only in literals (see skeleton.h), since its SQL has holes for them. A plan
// points into no snapshot, so an idle client keeps none alive. It belongs to one worker.
#pragma once

#include "proxy/plan/skeleton.h"
#include "proxy/snapshot/snapshot.h"
#include "rewriter/enforce/common/marker.h"

// Where the name of a prepared statement lies in the SQL that is sent. relay/alias.c sets it.
typedef struct NamePlace {
    int start, end, statement_end;
    int closing; // the parenthesis after the arguments of an EXECUTE, or 0; only just after a scan
} NamePlace;

// Takes the place of a statement that the proxy fails, so that the backend treats the transaction
// as it does at any error. It is valid syntax, because a syntax error would stop the statements
// before it too. It has no FROM, so the column cannot exist, and it fails before any reply.
#define PLAN_STAND_IN "SELECT pgweir_refused"

// A table or view that a ticket is bound to.
typedef struct AskRelation {
    const char *name; // with its schema
    uint32_t oid;     // 0 on the other engines
} AskRelation;

// One statement of the message.
typedef struct PlanStep {
    Step step;                 // without `notice` and `plain_values`; `enforced` holds only the tag
    const char *notice;        // a whole NoticeResponse, or NULL
    const char *policies;      // their names, as a JSON array
    const char *redacted;      // its text without literals, if the audit log wants that
    Vec asks;                  // of text, each once: the policies whose stop can give it a ticket
    uint64_t asks_fingerprint; // the sum of theirs
    Vec ask_relations;         // of AskRelation
    NamePlace name;
    int first_value; // the place of its first supplied value among the plan's
    int value_holes; // how many holes take its values
    // If set, the statement is replaced by the stand-in, and the client gets this error in place of
    // the stand-in's. Its position counts characters. Only a plan's last step can have one.
    const Error *error;
} PlanStep;

// A place in the output that takes one of the client's literals or comments, or a supplied value.
typedef struct Hole {
    uint32_t offset, length;
    int literal; // or -1
    int value;   // its place among the plan's supplied values, if `literal` is -1
} Hole;

typedef struct Plan {
    int references;
    Arena arena;
    uint64_t snapshot_id, session_key;
    uint64_t point_id;  // if it is for one point query, a number that no other plan has; else 0
    const char *source; // the text that it was made from
    size_t source_length;

    const Error *error; // that of its first step, if that fails; then no statement runs
    // In an aborted transaction, the client gets the backend's error that says so, unless this is
    // set: the backend checks for some errors, such as those of syntax, before it checks for that.
    bool fails_even_if_aborted;
    const char *routine; // for an error that imitates one of the backend's
    const char *output;  // NULL if the client's own bytes are sent
    size_t output_length;
    MarkerTag tag; // of the markers in `output`
    Hole *holes;
    Span *spans;
    int hole_count, span_count;
    PlanStep *steps;
    int step_count;
    int value_count;    // how many supplied values its steps have
    bool several;       // the client's text has more than one statement
    struct Plan *basis; // the plan that it was cut from and points into, or NULL
    size_t
        placed_length; // each NamePlace holds for SQL that shares this much with its own, if not 0

    bool audits_literals;
    bool cacheable, by_user, uses_facts;
    bool reused;        // it has been found in the cache
    const bool *fixed;  // by literal: true if the plan needs its very value; or NULL
    bool renames;       // a step prepares or deallocates
    bool prepares;      // a step is a PREPARE
    bool executes;      // a step is an EXECUTE
    bool may_copy_in;   // a step is a COPY FROM
    bool touches_token; // a step sets the session's token, or may undo that
    bool uses_history;  // a step may add to its task's history, or asks about it
    bool may_declare;   // a step is a DECLARE
} Plan;

enum {
    PLAN_MAX_CACHED_TEXT = 256 * 1024
};

// The plan for a rewrite of `request` whose outcome is PASS, REPLACE or FAIL.
Plan *plan_new(const Snapshot *snapshot, const RewriteRequest *request, const Rewrite *rewrite);
// The plan for a message that fails with this error. `sql` may be "".
Plan *plan_new_failure(const Snapshot *snapshot, const char *sql, const Error *error);
// The plan for `sql` that runs the steps of `plan` before `index`, and then fails with this error.
Plan *plan_cut(Plan *plan, const char *sql, int index, const Error *error);
// The plan for a run of set_config($1, $2, ...) in which $1 names the token.
Plan *plan_setting_token(Plan *plan);

static inline Plan *plan_retain(Plan *plan) {
    plan->references++;
    return plan;
}

// NULL is allowed.
void plan_release(Plan *plan);
size_t plan_size(const Plan *plan);

// The length of the output with the literals of this skeleton in its holes.
size_t plan_output_length(const Plan *plan, const Skeleton *skeleton);
// Adds what is sent for `sql`, without a NUL. `skeleton` is that of `sql`, if the plan has holes.
// `values` has an SQL literal, or NULL, for each supplied value. Without it, they stay parameters
// if the statement takes any, and are nulls otherwise.
void plan_render(const Plan *plan, const char *sql, size_t length, const Skeleton *skeleton,
                 const char *const *values, Buf *out);
// Turns the position of an error in what was sent for `sql` into one in `sql`. Both count
// characters from 1. It gives 0 for a place that the client did not write.
int plan_position(const Plan *plan, const char *sql, const char *const *values, int position);
// Returns the SQL literal for a supplied value, which is NULL for a null.
const char *plan_literal(Arena *arena, const char *value);
