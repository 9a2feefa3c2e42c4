// One client's session with the emulator, on a thread of its own.
#pragma once

#include "proxy/backend/backend.h"
#include "proxy/backend/emulator/schema.h"
#include "proxy/backend/emulator/variables.h"
#include "sql/parse/utility.h"

#include <pthread.h>

typedef struct Emulation Emulation;

// What the sessions of one backend share.
typedef struct Emulator {
    Backend backend;
    Url url;
    const Engine *engine;
    AdapterDatabase *database;
    Link link; // for reading the catalog

    pthread_mutex_t lock; // for the rest, and for the `link` of each session
    pthread_cond_t emptied;
    Schema *schema; // as it was last read
    Emulation *sessions;
} Emulator;

// What Parse leaves.
typedef struct Prepared {
    Arena arena;
    struct Prepared *next;
    const char *name, *sql;
    Vec parameter_types; // of Type
    Vec columns;         // of Column
    bool returns_rows;
} Prepared;

// A statement that is ready to run, or running.
typedef struct Portal {
    Arena arena;
    struct Portal *next;
    const char *name;
    Utility *utility; // NULL for an empty query
    Schema *schema;
    Translation translation;
    bool returns_rows;
    const bool *binary; // for each column; NULL for text
    bool started;
    // Rows that were read to free the connection, each after the offset of its end; and what ended
    // them.
    Buf held;
    size_t held_at;
    Error held_error;
} Portal;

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
    bool gone; // the socket has failed

    Link link;
    Prepared *statements;
    Portal *portals;
    Portal *reading; // whose result is open on the link

    Variables variables, at_start, told;
    Variables at_commit, at_rollback;
    Block block;
    bool engine_began;   // the engine has a transaction open
    bool defines;        // it has created or dropped a table, so it reads its own schema
    Schema *own, *basis; // that schema, or NULL when out of date; and the shared one at the time
};

// ---- emulator.c

// The shared schema, retained.
Schema *emulator_schema(Emulator *self);
// Cancels the statement of the session that has these keys.
void emulator_cancel(Emulator *self, uint32_t id, uint32_t secret);
// The settings of a new session.
void emulator_variables(const Emulator *self, const char *user, Variables *variables);

// ---- emulation.c

// Serves the socket until it ends.
void emulation_run(Emulation *session);
// Sends `out` once there is enough of it. False if nobody listens any more.
bool emulation_flush_some(Emulation *session);
void emulation_complete(Emulation *session, const char *tag);
// By name, or all of them for NULL.
void emulation_drop_statements(Emulation *session, const char *name);

// ---- portal.c

Portal *portal_new(Emulation *session, const char *name);
Portal *portal_find(const Emulation *session, const char *name);
// By name, or all of them for NULL; but not `spared`.
void portal_drop(Emulation *session, const char *name, const Portal *spared);
// Parses a statement and finds the types of its columns, and of parameters that have none yet.
bool portal_describe(Emulation *session, Portal *portal, const char *sql, const RawStatement *raw,
                     Error *error);
// Of Column: their names and types.
Vec portal_copy_columns(Arena *arena, Vec columns);
// Reads the rest of an open result, so that the link is free for another statement.
void portal_free_link(Emulation *session);
// Sends up to `limit` rows of `source`, in the formats of `portal`, and returns how many.
int64_t portal_send_rows(Emulation *session, Portal *source, const Portal *portal, int64_t limit,
                         Error *error);

// ---- execute.c

// False in a failed transaction, unless the statement ends it.
bool execute_may_run(const Emulation *session, const Utility *utility, Error *error);
// Runs a portal, or goes on with it, up to its CommandComplete or PortalSuspended.
bool execute_portal(Emulation *session, Portal *portal, int64_t limit, Error *error);
// After an error, and at the end of a Query or at a Sync.
void execute_fail(Emulation *session);
bool execute_sync(Emulation *session, Error *error);
