// A statement's wait for a check of the catalog. It ends when the check does, when catalog_timeout
// is over, or when the client has no more use for it. The check itself goes on in any case.
#pragma once

#include "proxy/snapshot/database.h"

typedef enum WaitOutcome {
    WAIT_OUTCOME_PENDING,
    WAIT_OUTCOME_CHECKED,       // the catalog is as new as the start of the wait
    WAIT_OUTCOME_NAMES_CHECKED, // that is true of its functions, and of what has the given names
    WAIT_OUTCOME_FAILED,
    WAIT_OUTCOME_CANCELED,
} WaitOutcome;

// Both functions are called on the loop of `mailbox`.
typedef struct CatalogWaiter {
    Mailbox *mailbox;
    // Called now and then, with the milliseconds that have passed. Any other result than
    // WAIT_OUTCOME_PENDING ends the wait with that outcome.
    WaitOutcome (*on_tick)(void *data, int64_t waited);
    void (*on_end)(void *data,
                   WaitOutcome outcome); // called once, and never from the function below
    void *data;
} CatalogWaiter;

// With `names` (of text), a check of those may do. The caller keeps them and `database` alive until
// `on_end`.
void catalog_wait_start(Database *database, Vec names, CatalogWaiter waiter);
