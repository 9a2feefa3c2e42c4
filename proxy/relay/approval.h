// Lets a statement pass whose ticket has been approved (docs/approval.md). Before a message with a
// statement under an ASK policy is sent, the login's approved tickets are looked up. One that is
// for this very statement is used up in the state, and only then does the statement get its digest.
// So a crash or a race can waste an approval, but not repeat it.
//
// An approval is not spent on a statement that could be skipped for an earlier one's error. Such a
// statement waits until all before it has been answered, also within its own Query. It is sent
// alone, since the other statements of a Query could read its digest in their common text.
//
// If the state fails, the statement is sent without an approval, which only a violation needs.
// approval_stop.h takes over when it is stopped.
#pragma once

#include "proxy/relay/supplier.h"

// Call this for a Query whose tokens are verified, before anything else is done for its first `end`
// steps. Returns false if the message must wait, or is to be split.
bool approval_admit_query(Client *client, const Command *command, int end);

// For SUPPLY_APPROVAL.
Supplier approval_supply;
