// Gathers what the rows of one client's current statement say of its observed policies, and turns
// that into the audit line's `observed` and the metric.
//
// A portal that is fetched in parts is counted once, when tally.h writes its line.
#pragma once

#include "base/buf.h"
#include "proxy/relay/pending.h"
#include "rewriter/observe/observation.h"

// A set of places in the verdict column.
typedef struct LetterSet {
    uint64_t words[OBSERVATION_MAX_POLICIES / 64];
} LetterSet;

typedef struct Seen {
    LetterSet violated, unsettled;
} Seen;

// A zeroed Verdicts is that of a new client.
typedef struct Verdicts {
    Seen seen;              // since the last statement or part ended
    const Observation *row; // that of the DataRow which is being relayed, or NULL
    bool row_has_begun;
    // The portal that was suspended last, if it is not counted yet.
    Command *held_command;
    Seen held_seen;
    Arena held_arena;
    const Observation *held;
} Verdicts;

// How a statement, or a part of its rows, has ended.
typedef enum VerdictsEnd {
    VERDICTS_FAILED, // rows may be missing, so only a violation is certain
    VERDICTS_SUSPENDED,
    VERDICTS_COMPLETE,
} VerdictsEnd;

// Takes in one row's verdict column.
void verdicts_note(Verdicts *verdicts, const char *letters, int count);
// Ends `pending`'s current statement. `observation` may be NULL. Unless it is, the results are
// added to `json`, if that is set, as an object.
void verdicts_end(Verdicts *verdicts, const Pending *pending, const Observation *observation,
                  VerdictsEnd end, Buf *json);
// Call this at the end of each transaction, and of the connection.
void verdicts_flush(Verdicts *verdicts);

// Makes a prepared statement's next use prepare it again without its verdict column, if it has one.
// That serves where the column could not be taken off, as in CREATE TABLE AS EXECUTE. NULL is
// allowed.
void verdicts_forgo(Command *command);
