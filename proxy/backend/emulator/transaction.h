// Keeps the engine's transaction in step with the client's: its start, its isolation level, its
// savepoints and its end.
//
// An engine may lack savepoints, and SQL Server answers some errors, a policy's kill among them, by
// rolling the whole transaction back. A rollback to a savepoint is then exact if that can be
// arranged. Otherwise the transaction is lost: the statement fails with 40000, and so does COMMIT.
#pragma once

#include "proxy/backend/emulator/emulation.h"

// Gets the engine ready for a statement, which `writes` or only reads. A transaction is started
// there only when a statement needs one.
bool transaction_enter(Emulation *session, bool writes, Error *error);

// Runs a portal's SAVEPOINT, RELEASE or ROLLBACK TO.
bool transaction_savepoint(Emulation *session, const Portal *portal, Error *error);

// Commits or rolls back, and drops every portal but `spared`. A commit that fails rolls back.
bool transaction_end(Emulation *session, bool commit, const Portal *spared, Error *error);
