// The state of one client's session with the emulator, and the state that all sessions share.
// Each session has its own thread, which reads and writes a blocking socket.
#pragma once

#include "proxy/backend/emulator/link.h"
#include "proxy/backend/emulator/schema.h"
#include "proxy/backend/emulator/variables.h"
#include "proxy/backend/interface/driver.h"
#include "proxy/net/wire.h"
#include "sql/parse/utility.h"

#include <pthread.h>

enum {
    EMULATION_STACK_BYTES = 64 << 20 // each level of a statement becomes several layers
};

typedef struct Emulation Emulation;
typedef struct Portal Portal;
typedef struct Prepared Prepared;
typedef struct Savepoint Savepoint;

// What the sessions of one backend share.
typedef struct Emulator {
    Backend backend;
    Url url;
    const Engine *engine;
    AdapterDatabase *database;
    Link link; // for reading the catalog

    pthread_mutex_t lock; // guards the fields below, and the `link` of each session
    pthread_cond_t emptied;
    Schema *schema; // as it was last read from the engine
    Emulation *sessions;
} Emulator;

// The state of the client's transaction block. The values are those that ReadyForQuery sends.
typedef enum Block {
    BLOCK_NONE = 'I',
    BLOCK_OPEN = 'T',
    BLOCK_FAILED = 'E',
} Block;

struct Emulation {
    Emulator *emulator;
    Emulation *next;
    int fd;
    uint32_t id, secret;
    atomic_bool cancelled, busy;
    Buf in, out;
    bool broken; // the socket has failed
    bool is_cut; // there was no memory for the current message, so it has only its start

    Link link;
    Prepared *statements;
    Portal *portals;
    Portal *reading; // the portal whose result is open on the link, or NULL

    Variables variables;              // the settings in force
    Variables at_start;               // what RESET goes back to
    Variables reported;               // what the client was last told
    Variables at_commit, at_rollback; // what will be in force when the transaction ends
    Block block;
    bool engine_began; // the engine has a transaction open
    bool level_set;    // the engine's isolation level is not its default
    bool lost;         // the transaction's work is gone, though the client has not rolled it back
    uint64_t writes;   // how many of the transaction's statements have written, or tried to
    Savepoint *savepoints;   // the innermost first
    uint64_t last_savepoint; // the number that was given to the latest
    bool has_own_tables;     // the session has created or dropped a table
    Schema *own;   // the schema as such a session sees it, or NULL when that must be read again
    Schema *basis; // the shared schema at the time when `own` was read
};

// ---- What the sessions share

// Returns the schema as it was last read. The caller releases it.
Schema *emulation_shared_schema(Emulator *self);
// Fills in the settings with which a session of `user` starts.
void emulation_init_variables(const Emulator *self, const char *user, Variables *variables);
// Cancels the running statement of the session that has this id and secret.
void emulation_cancel(Emulator *self, uint32_t id, uint32_t secret);
// Cancels the session's running statement, if it has one. The caller holds the Emulator's lock.
void emulation_interrupt(Emulation *session);

// ---- One session

// Replaces `frame`, which is zeroed at first, by the next message. Pending output is sent before it
// waits. Returns false at the end of the stream.
bool emulation_receive(Emulation *session, bool typed, Frame *frame);
// Sends all of `out`.
void emulation_flush(Emulation *session);
// Sends `out` once there is enough of it. Returns false if the socket has failed.
bool emulation_flush_some(Emulation *session);
// Fails in an aborted transaction, unless the statement is one that ends or repairs it.
bool emulation_may_run(const Emulation *session, const Utility *utility, Error *error);
