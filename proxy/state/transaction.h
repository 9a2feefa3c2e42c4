// One transaction on the store, as the operations of this folder see it.
//
// The first failure wins: later statements do nothing and give no rows, and the transaction is
// undone. So an operation runs its statements without checking each.
#pragma once

#include "proxy/state/engine.h"

typedef struct Transaction {
    const StoreEngine *engine;
    StoreLink *link;
    Arena *arena; // for the rows
    Error *error;
    int64_t deadline;
    int64_t now; // by the store's clock, in milliseconds since 1970
} Transaction;

// Runs one statement, and returns its rows as arrays of StoreValue. `types` has a letter for each
// further argument: "s" for a string, where NULL stands for "", and "i" for an int64_t.
Vec transaction_run(Transaction *transaction, const char *sql, const char *types, ...);

// The first column of the first row, or 0.
static inline int64_t transaction_number(Vec rows) {
    return rows.count ? ((const StoreValue *)rows.items[0])->number : 0;
}

// Makes the other writers that name this login wait until the transaction ends, and brings `now` up
// to date. Returns until when the login's history is being forgotten.
int64_t transaction_lock_login(Transaction *transaction, const char *database, const char *login);
