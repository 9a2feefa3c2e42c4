// Finds out whether the catalog is right about the names of one message, by a survey on the
// client's own connection (sql/catalog/survey.h). If it is, the message need not wait for a check
// of the whole catalog, however big that is and whatever else has changed.
//
// A survey goes with each probe. It also stands in for the whole check when a name is unknown and
// the catalog is big. A table that it finds to be new and plain is treated, for this message, as
// one that the session has made itself.
//
// If a big catalog is wrong about a name, the message waits for an update of just its names. That
// may lead to more names, such as those in a new view, which are then updated too. So in the end
// all that the message reaches is as new as after a check of the whole catalog.
#pragma once

#include "proxy/snapshot/snapshot.h"

// Zeroed for each message.
typedef struct Freshness {
    Arena arena;
    Survey *survey;       // the one to send, or whose rows arrive; else NULL
    const Survey *judged; // the last that was answered, or NULL
    bool answered;        // all its rows have arrived
    bool failed;          // a survey got no answer, so no more are tried
    Map same; // the names that the catalog is right about, where they are likely to be found
    Map same_everywhere;
    int surveys; // how many were answered
    Vec wanted;  // of text: the names for the next update; none for a check of the whole catalog
    Map updated; // the names that updates have covered
    int updates; // how many have been done
} Freshness;

typedef enum FreshnessResult {
    FRESHNESS_OUTDATED, // the message must wait for an update of `wanted`
    FRESHNESS_CURRENT,  // or nothing was found out
    FRESHNESS_UNCLEAR,  // there is another survey to send
} FreshnessResult;

// Makes a survey of the relations in `doubts`, to go with a probe. Returns false if it cannot.
bool freshness_check_known(Freshness *freshness, const Snapshot *snapshot, const Doubts *doubts);
// Makes a survey that can settle the doubts. Returns false if only the whole check can, or should.
bool freshness_check_unknown(Freshness *freshness, const Snapshot *snapshot, const Doubts *doubts);
// Call this when the survey has been answered, or has failed.
FreshnessResult freshness_judge(Freshness *freshness, const Snapshot *snapshot, Session *session);
// Whether a snapshot agrees with all of the last survey. A reload may have brought such a one while
// the message was waiting in vain.
bool freshness_agrees(Freshness *freshness, const Snapshot *snapshot);
// Sets `wanted` to what a message with these doubts must wait for.
void freshness_want(Freshness *freshness, const Snapshot *snapshot, const Doubts *doubts);
// Call this when the catalog has been brought up to date for `wanted`.
void freshness_updated(Freshness *freshness);
// Whether the surveys and updates so far have shown that a newer catalog would leave the same
// doubts.
bool freshness_settles(const Freshness *freshness, const Doubts *doubts);
void freshness_clear(Freshness *freshness);
