// Consults a task's history before its statements are sent (docs/history.md). In one transaction of
// the state, it reads what the policies ask, marks what the statements could read, and reserves
// their counted write. history_replies.h does the rest.
//
// A statement that asks or is counted waits until all before it has been answered. One that only
// reads a marked relation needs no I/O while a lease covers it (state/leases.h).
#pragma once

#include "proxy/relay/supplier.h"

// Call this for a Query, once its tokens are verified, and before its values are supplied. It looks
// at the steps before `*end`. If one must fail, `*end` becomes that one, and it gets the error.
// Returns false if the message must wait, or is to be split.
bool history_admit_query(Client *client, const Command *command, int *end, Error *error);
// Does the same for each Execute, and returns as prepared_before_execute() does. `command` is the
// portal's, or NULL.
bool history_admit_execute(Client *client, const char *portal, const Command *command,
                           bool continued, Command **failure);
// Call this when such a message has been sent. `portal` is NULL for a Query.
void history_note_sent(Client *client, Pending *pending, const char *portal);

// Asks again before a CopyDone is sent. On SUPPLY_FAILED, the COPY must fail with the error.
SupplyResult history_admit_copy_end(Client *client, Error *error);

// For pgweir.has_read() and pgweir.rows_written().
Supplier history_supply;
