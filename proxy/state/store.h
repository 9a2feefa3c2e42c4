// The state: what outlives a statement, a connection and the process. It is a SQLite file, or a
// schema of a PostgreSQL database that several instances share. history.h and tickets.h have the
// operations on it.
//
// Each operation is one transaction, and is durable when it returns. It blocks, so an event loop
// runs it as a job of JOB_LANE_STATE. Any thread may use a store. Nothing is opened or created
// before the first operation, and a connection that fails is replaced at the next.
#pragma once

#include "proxy/state/transaction.h"

typedef struct Store Store;

// Whose history or ticket it is. The databases of one proxy are kept apart by their served names.
typedef struct Task {
    const char *database, *login;
    const char *name; // the token's claim; NULL or "" if there is none
} Task;

// One use of a store. Its time starts to run when it is made, so a wait for a thread counts too.
typedef struct StoreCall {
    Store *store;
    Arena *arena; // for the results
    int64_t deadline;
    Error error; // why an operation returned false; for the operator, as it names the store
} StoreCall;

typedef enum StoreOpening {
    STORE_EXISTING,
    STORE_CREATE, // once only: state that vanishes later is a failure, and not a fresh start
} StoreOpening;

// `location` is the setting `state`. NULL if that is malformed.
Store *store_new(const char *location, StoreOpening opening, Error *error);
Store *store_retain(Store *store);
// NULL is allowed.
void store_release(Store *store);
// The location without its password.
const char *store_place(const Store *store);

// `timeout` is the setting `state_timeout`.
static inline StoreCall store_call(Store *store, Arena *arena, int64_t timeout) {
    return (StoreCall){.store = store, .arena = arena, .deadline = store_clock() + timeout};
}

// Whether the last transaction failed only when its time was up, as the next may well do. It does
// no I/O.
bool store_is_stalled(const Store *store);

// For the server, after each operation: counts a failure, and logs when failures begin and end.
void store_report(const StoreCall *call);

// Whether the store could be used. It neither creates nor migrates it.
bool store_inspect(StoreCall *call);

// For the operations: runs `work` in a transaction, and commits it unless its error is set.
typedef void StoreWork(Transaction *transaction, void *data);
bool store_transact(StoreCall *call, StoreAccess access, StoreWork *work, void *data);
