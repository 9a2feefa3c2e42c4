// Gets the plan for a client's text, from the cache or else from the rewriter. It touches no
// socket.
//
// When the plan is not to be had at once, planner_plan() says what it waits for. The caller then
// calls it again with the same text, until it gives a plan.
#pragma once

#include "proxy/plan/cache.h"
#include "proxy/plan/catalog_wait.h"
#include "proxy/plan/freshness.h"
#include "proxy/plan/metered.h"

// What the planners of one worker share. The worker sets the first two; the rest starts zeroed.
typedef struct PlannerShared {
    Mailbox *mailbox; // brings results from other threads to the worker's loop
    int workers;      // how many caches divide cache_bytes between them
    Cache cache;
    Skeleton skeleton; // scratch space
} PlannerShared;

typedef enum PlannerResult {
    PLANNER_DONE, // there is a plan, which may be one with a statement that fails
    PLANNER_BUSY, // another thread rewrites the text or reads the catalog; `on_resume` follows
    PLANNER_NEEDS_PROBE, // the session's facts must first be read from the backend
} PlannerResult;

// Whether the catalog was read again for the current message, because a name was not found in it.
// The end of that read changes it, and planner_end_message() resets it.
//
//     UNCHECKED ---> FRESH
//         +--------> UNREACHABLE
//         +--------> CANCELED
typedef enum CatalogCheck {
    CATALOG_UNCHECKED,
    CATALOG_FRESH,
    CATALOG_UNREACHABLE,
    CATALOG_CANCELED,
} CatalogCheck;

// What has been tried for the current message.
typedef struct PlannerAttempt {
    CatalogCheck catalog;
    int probes;
    Freshness freshness;   // its survey, if there is one, goes with the probe
    bool begun;            // planner_plan() has been called
    bool outdated;         // a survey has shown that the catalog is wrong about one of its names
    bool without_verdicts; // observing has taken too much, or lacks the catalog
} PlannerAttempt;

typedef struct RewriteJob RewriteJob;

// One client's planner.
typedef struct Planner {
    // The owner sets these, and keeps what they point to alive while the planner is busy.
    PlannerShared *shared;
    Database *database;
    Session *session; // another thread may read it while the planner is busy
    const char *user;
    void (*on_resume)(void *owner);
    WaitOutcome (*on_catalog_tick)(void *owner, int64_t waited); // see CatalogWaiter
    void *owner;

    // From the snapshot that it saw last.
    uint64_t snapshot_id;
    int login_class;
    bool observes;  // see rewriter_observes()
    bool lets_pass; // see rewriter_lets_pass()
    size_t max_statement_bytes, max_rewritten_bytes, max_prepared_bytes;
    uint64_t memory_timeout;

    DeclaredTypes types;   // of the text that is being planned; the caller sets them for each call
    bool without_verdicts; // see RewriteRequest
    bool cut_short;        // likewise: the text is only the start of a message that is too long
    PlannerAttempt attempt;
    RewriteJob *job;       // a rewrite that is under way, or whose result has not been collected
    int64_t last_steps;    // that its last rewrite took
    int64_t steps_on_loop; // that its rewrites may still take in this event
} Planner;

// Takes the id and the limits of this snapshot.
void planner_use_snapshot(Planner *planner, const Snapshot *snapshot);
// Moves on to the database's latest snapshot. Returns false if the database is no longer served.
bool planner_follow_database(Planner *planner);

// With PLANNER_DONE it sets `plan`, which the caller releases.
PlannerResult planner_plan(Planner *planner, const char *sql, size_t length, Plan **plan);
// A plan that fails with this error. The caller releases it.
Plan *planner_failure(const Planner *planner, const char *sql, const Error *error);
// Likewise, but the transaction commands that the text begins with run first: see unfinished.h.
Plan *planner_give_up(const Planner *planner, const char *sql, const Error *error);
// Whether another thread has its rewrite.
bool planner_is_rewriting(const Planner *planner);
// Ends such a rewrite early. The planner resumes soon, with a plan that fails as at a cancel.
void planner_stop(Planner *planner, bool only_if_long);
// Forgets what was tried for the current message, and frees a result that was not collected.
void planner_end_message(Planner *planner);

// Call this at each event of the client. Its rewrites share one quota of work on the loop, so that
// a long pipeline does not hold up other clients.
static inline void planner_begin_event(Planner *planner) {
    planner->steps_on_loop = METERED_LOOP_STEPS;
}

void planner_free_shared(PlannerShared *shared);
