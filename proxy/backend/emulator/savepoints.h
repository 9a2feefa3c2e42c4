// The savepoints of an emulated session's transaction. The emulator keeps them itself, because
// DuckDB has none, and SQL Server has no RELEASE and only short names.
#pragma once

#include "proxy/backend/emulator/variables.h"

typedef struct Savepoint {
    struct Savepoint *outer;
    char name[64];
    char own_name[32]; // for the engine; no other savepoint of the transaction has had it
    int64_t writes;    // as in Savepoints, when it was set
    bool had_begun;    // the engine's transaction was open then
    Variables variables, at_commit;
} Savepoint;

// Zeroed, there are none.
typedef struct Savepoints {
    Savepoint *innermost;
    int count;
    int64_t made;   // how many have been set
    int64_t writes; // how many writes the transaction has sent to the engine, and not undone
    bool lost;      // a rollback to one of them could not be done
} Savepoints;

// Adds a savepoint with the `had_begun` and the settings of `state`. Returns NULL, with an error,
// if there are too many.
Savepoint *savepoints_add(Savepoints *savepoints, const char *name, const Savepoint *state,
                          Error *error);
// The innermost of this name, or NULL.
Savepoint *savepoints_find(const Savepoints *savepoints, const char *name);
// Drops those that were set after `kept`, or all of them if that is NULL.
void savepoints_drop_after(Savepoints *savepoints, const Savepoint *kept);
// Call this when the engine's transaction has ended and the client's goes on.
void savepoints_forget_engine(Savepoints *savepoints);
// Call this when the client's transaction ends.
void savepoints_clear(Savepoints *savepoints);
