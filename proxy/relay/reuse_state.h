// What a client keeps for reuse.h.
#pragma once

#include "proxy/relay/command.h"

enum {
    REUSE_SLOTS = 32
};

// How far an attempt has come. Only reuse.c changes it.
//
//     NONE ---> TRIED ---> NONE                   at the BindComplete
//                 +------> FAILED ---> NONE       at an error; at the ReadyForQuery after it
//                            +-------> PARSING ---> NONE
typedef enum ReuseState {
    REUSE_NONE,
    REUSE_TRIED,   // the kept statement was sent in place of the plain messages
    REUSE_FAILED,  // its Bind has failed, and the plain messages have been sent after all
    REUSE_PARSING, // the client has had a ParseComplete already, so that of those is hidden
} ReuseState;

// One point query that the client has lately sent.
typedef struct ReuseSlot {
    uint64_t point_id;   // of its plan
    uint64_t since;      // the loop's time when `runs` began to count
    uint64_t generation; // the session's at that time
    int runs;
    bool is_prepared;              // the backend holds `name` for this plan
    char name[COMMAND_ALIAS_SIZE]; // what the backend may hold for the slot, or ""
} ReuseSlot;

typedef struct Reuse {
    ReuseState state;
    bool parse_is_answered;
    int count;        // of the slots in use
    ReuseSlot *slots; // NULL until the client sends a second point query
    ReuseSlot *tried;
    bool has_run; // it has sent a point query
    Buf plain;    // the messages that the attempt stands for
} Reuse;
