// What a client keeps for its task's history. Each part belongs to the module that is named.
#pragma once

#include "proxy/relay/command.h"
#include "proxy/state/consultation.h"

// For the message at the head of the input. See history.h.
typedef struct HeadHistory {
    Consultation *consultation;
    int consulted_steps;  // of the message, for which that was made
    int64_t marked_until; // see Pending
    Error *error;         // that of step `failed_step`, once the history has made it fail
    int failed_step;
    Buf pieces; // of SplitPiece: where the message must be split, if it must
} HeadHistory;

// An open cursor that reads a marked relation. See cursors.h.
typedef struct MarkedCursor {
    struct MarkedCursor *next;
    Plan *plan;
    const StepHistory *history; // of its DECLARE, in `plan`
} MarkedCursor;

// See held_rows.h.
typedef struct HeldRows {
    struct HeldRows *next;
    char portal[COMMAND_NAME_SIZE];
    Buf rows;       // whole DataRow messages
    size_t passed;  // how many of those bytes the client has got
    uint32_t limit; // of the Execute that is being answered; 0 for all
} HeldRows;

// Consecutive statements of a Query that are sent as one message. See split.h.
typedef struct SplitPiece {
    int first_step;
    bool controls_transaction; // it is one BEGIN, COMMIT or the like
    bool discards_token;
    size_t start; // in the text
} SplitPiece;

//     NONE ---> DUE <---> RUNNING ---> NONE
typedef enum SplitState {
    SPLIT_NONE,
    SPLIT_DUE,     // `message` is the next to be sent
    SPLIT_RUNNING, // it has been sent, and has no ReadyForQuery yet
} SplitState;

typedef struct Split {
    SplitState state;
    Buf text, pieces, message;
    size_t next;    // the piece after `message`
    int characters; // of the text before `message`
    bool is_own;    // `message` is the proxy's BEGIN or COMMIT
    bool opened;    // the proxy's BEGIN is in force
    bool failed;
} Split;

typedef struct ClientHistory {
    MarkedCursor *cursors;
    bool declares; // the DECLARE of such a cursor may be among the pending requests
    HeldRows *held;
    char portal[COMMAND_NAME_SIZE]; // that of the pending request with `proves_portal`
    Split split;
} ClientHistory;
