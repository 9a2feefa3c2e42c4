// What policies want to know of a task's earlier statements:
//
//     pgweir.has_read('secrets', '1 day')        makes secrets a *marked* relation
//     pgweir.rows_written('orders', '1 hour')    makes orders a *counted* one
//
// In a constraint, each call is a supplied value (sql/tree/supplied.h).
#pragma once

#include "sql/tree/supplied.h"

#include <stdint.h>
#include <stdlib.h>

// The places in such a value's `arguments`.
typedef enum HistoryArgument {
    HISTORY_RELATION, // with its schema, as the state names it
    HISTORY_INTERVAL, // in milliseconds
    HISTORY_SCHEMA,
    HISTORY_NAME,
    HISTORY_POLICY, // the name of the policy that asks
} HistoryArgument;

// The intervals, in milliseconds, for which policies look back on one relation. Both are 0 if none
// does.
typedef struct Lookback {
    int64_t shortest, longest;
} Lookback;

// A marked or counted relation.
typedef struct Tracked {
    const char *relation; // with its schema, as the state names it
    Lookback lookback;
    bool lenient; // only observed policies ask about it, so the statement runs even if it is not
                  // stored
} Tracked;

typedef enum CursorUse {
    CURSOR_UNUSED,
    CURSOR_OPENED,
    CURSOR_HELD, // opened WITH HOLD
    CURSOR_FETCHED,
    CURSOR_CLOSED,
} CursorUse;

// What running a statement adds to its task's history.
typedef struct StepHistory {
    Vec marks;  // of Tracked: the marked relations that it could read
    Vec counts; // of Tracked: the counted ones to which it writes as many rows as its tag says
    // A FETCH reads what the statement behind its cursor reads, which only the relay knows.
    CursorUse cursor_use;
    const char *cursor; // NULL for CLOSE ALL
} StepHistory;

static inline bool history_is_question(const Supplied *supplied) {
    return supplied->kind == SUPPLY_HAS_READ || supplied->kind == SUPPLY_ROWS_WRITTEN;
}

static inline int64_t history_interval(const Supplied *question) {
    return strtoll(question->arguments.items[HISTORY_INTERVAL], NULL, 10);
}

static inline void history_widen(Lookback *lookback, Lookback other) {
    if (other.shortest && (!lookback->shortest || other.shortest < lookback->shortest))
        lookback->shortest = other.shortest;
    if (other.longest > lookback->longest)
        lookback->longest = other.longest;
}

// Copies a list of Tracked, with their names.
static inline Vec history_copy_tracked(Arena *arena, Vec list) {
    Vec copies = {0};
    VEC_EACH (const Tracked, tracked, list) {
        Tracked *copy = arena_copy(arena, tracked, sizeof *tracked);
        copy->relation = arena_strdup(arena, tracked->relation);
        vec_push(arena, &copies, copy);
    }
    return copies;
}
