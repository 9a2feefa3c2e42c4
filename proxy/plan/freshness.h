// Finds out whether the catalog is right about the names of one message, by a survey on the
// client's own connection (sql/catalog/survey.h). If it is, the message need not wait for a check
// of the whole catalog, however big that is and whatever else has changed.
//
// A survey goes with each probe. It also stands in for the whole check when a name is unknown and
// the catalog is big. A table that it finds to be new and plain is treated, for this message, as
// one that the session has made itself.
#pragma once

#include "proxy/snapshot/snapshot.h"

// Zeroed for each message.
typedef struct Freshness {
    Arena arena;
    Survey *survey; // the one to send, or whose rows arrive; else NULL
    bool answered;  // all its rows have arrived
    bool failed;    // a survey got no answer, so no more are tried
    Map same;       // the names that the catalog is right about, where they are likely to be found
    Map same_everywhere;
    int surveys; // how many were answered
} Freshness;

typedef enum FreshnessResult {
    FRESHNESS_OUTDATED, // the whole catalog must be checked
    FRESHNESS_CURRENT,  // or nothing was found out
    FRESHNESS_UNCLEAR,  // there is another survey to send
} FreshnessResult;

// Makes a survey of the relations in `doubts`, to go with a probe. Returns false if it cannot.
bool freshness_check_known(Freshness *freshness, const Snapshot *snapshot, const Doubts *doubts);
// Makes a survey that can settle the doubts. Returns false if only the whole check can, or should.
bool freshness_check_unknown(Freshness *freshness, const Snapshot *snapshot, const Doubts *doubts);
// Call this when the survey has been answered, or has failed.
FreshnessResult freshness_judge(Freshness *freshness, const Snapshot *snapshot, Session *session);
// Whether the surveys so far have shown that a newer catalog would leave the same doubts.
bool freshness_settles(const Freshness *freshness, const Doubts *doubts);
void freshness_clear(Freshness *freshness);
