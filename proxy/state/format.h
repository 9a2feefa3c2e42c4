// The tables of the store, and their version. A release brings an older store up to its own
// version, and leaves a newer one alone.
#pragma once

#include "proxy/state/transaction.h"

// Brings the tables up to this release's version, in a transaction that may write. An empty place
// gets them only if `create` is set.
void format_migrate(Transaction *transaction, bool create);
// Whether the store has this release's version. It changes nothing, and fails where
// format_migrate() would refuse to create or migrate the tables.
bool format_inspect(Transaction *transaction);
// Starts each transaction, since a newer instance may migrate the store at any time. It fails
// unless the version is this release's, and sets the transaction's `now`.
void format_check(Transaction *transaction);
