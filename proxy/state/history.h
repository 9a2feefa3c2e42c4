// What each task has read and written, as the store keeps it. All times are in milliseconds.
//
// A task sees its own history and that of its login without a task. Without a task, a login sees
// the history of all its tasks.
//
// A read leaves a *mark*. A mark may reach a little into the future, as a *lease*: further reads in
// that time need no I/O. history_forget() lets the leases run out before it removes the marks.
//
// A counted write leaves a *reservation* before it is sent, which is *settled* with its count.
// While one is open, the count is unknown, and whoever depends on it is held up.
#pragma once

#include "policy/history.h"
#include "proxy/state/store.h"

enum {
    HISTORY_MAX_LEASE = 1000
};

typedef struct HistoryQuestion {
    bool counts_rows; // rows_written(), or else has_read()
    const char *relation;
    int64_t interval;
    int64_t answer; // set by history_consult(): the number of rows, or 0 or 1
} HistoryQuestion;

typedef struct HistoryMark {
    const char *relation;
    int64_t lease; // history_consult() sets it to 0 if it grants none
} HistoryMark;

typedef struct Reservation {
    int64_t id; // unique among all instances
    // Of Tracked. If it is never settled, it holds others up for each one's longest interval.
    Vec relations;
} Reservation;

// How long a lease may last, and how close the times of two counts must be for them to share an
// entry. An entry may thus seem younger than it is by so much, but never older.
static inline int64_t history_grain(Lookback lookback) {
    int64_t grain = lookback.shortest / 50;
    return grain < 1 ? 1 : grain < HISTORY_MAX_LEASE ? grain : HISTORY_MAX_LEASE;
}

// All that one statement needs of the store before it is sent.
typedef struct HistoryRequest {
    Task task;
    Vec questions;                  // of HistoryQuestion; answered as of before the marks
    Vec marks;                      // of HistoryMark
    const Reservation *reservation; // to be made, or NULL
    int64_t own_reservation;        // the id of one that the statement has made earlier, or 0
    // Whether this process is still waiting for the count of that reservation. One that is not
    // known to be under way may be lost, and holds up every counted write of the task.
    bool (*is_under_way)(int64_t id);
    const char *held_up_by; // the relation of a reservation in the way; then nothing was stored
    bool may_be_stored;     // if it failed, then only at its commit
} HistoryRequest;

bool history_consult(StoreCall *call, HistoryRequest *request);
// Replaces a reservation by its count. Doing so twice does no harm.
bool history_settle(StoreCall *call, const Task *task, const Reservation *reservation,
                    int64_t rows);
// Says that the write of a reservation is still running, so that its span starts anew.
bool history_prolong(StoreCall *call, int64_t id);

// Removes the history of one task, or of the whole login if the task has no name. Without a
// database, it does so in all of them. It takes up to HISTORY_MAX_LEASE longer than other calls.
// `*entries` is how many it removed.
bool history_forget(StoreCall *call, const Task *task, int64_t *entries);

// Says that this instance's policies for the database look back for `span`. Nothing that young is
// pruned, by any instance. It must be repeated at least once in every HISTORY_GRACE.
bool history_announce(StoreCall *call, const char *database, int64_t span);
// Removes some of the entries that no policy of any instance can see any more. Sets `*more` if it
// should be called again.
bool history_prune(StoreCall *call, bool *more);

enum {
    HISTORY_GRACE = 60000 // how much longer than that entries are kept
};
